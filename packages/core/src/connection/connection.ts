import type { Duplex, Readable, Writable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { ProxyHeader } from '../access/proxy-header.ts';
import type { Address, PeerCredentials } from '../address.ts';
import { PortwrightError } from '../errors.ts';
import { type Codec, inPlaceFormOf } from '../framing/codec.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { SOCK } from '../sys/platform.ts';
import { peerCredentialsOf } from '../sys/socket.ts';
import { joinStreams, StreamTransport } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';
import { Channel, type ChannelObserver, type Limits } from './channel.ts';
import { Chunks } from './chunks.ts';
import { chunkOf, countOf, eachChunk, lineOf, upTo } from './decoders.ts';
import { type FrameOptions, Frames } from './frames.ts';
import { limitsFrom } from './limits.ts';
import { type LineOptions, Lines } from './lines.ts';
import type { Messages } from './messages.ts';
import { Peer } from './peer.ts';
import { boundsOf, type ReadOptions } from './read-bounds.ts';
import type { Decoder } from './reader.ts';
import { type SocketOption, sockopt } from './sockopt.ts';
import { addLayer, openStreamView } from './transport-change.ts';
import { WRITTEN } from './writer.ts';

/** `draining`: this server takes no more connections. `closing`: it is stopping, or about to cut this one off. */
export type DrainPhase = 'draining' | 'closing';

export interface SocketIdentity {
  local: Address | undefined;
  remote: Address | undefined;
  credentials: PeerCredentials | undefined;
}

/** What a connection gets from whoever accepted or dialled it. */
export interface ConnectionOwner extends ChannelObserver {
  readonly phase?: DrainPhase | undefined;
  readonly canSecure?: boolean;
  secure(stream: Duplex): Promise<TLSSocket>;
  onDrain?(callback: (phase: DrainPhase) => void): void;
}

/**
 * One peer. The ways of reading can be mixed freely, one read at a time.
 *
 * @example
 * for await (const line of client.lines()) client.write(`${line.length}\r\n`);
 */
export class Connection extends Peer {
  /**
   * Normally a read waits while the peer is not taking our output, which is what bounds a handler that
   * never awaits `write`. Set this where the two directions are independent, and await each write.
   */
  fullDuplex = false;
  /** The TLS socket, for its certificate, `servername` and `alpnProtocol`. Do not read or write it. */
  tls: TLSSocket | undefined;
  /** The PROXY header that came first, if the listener expects one. */
  declare proxy: ProxyHeader | undefined;
  // These three are only declared, so that a connection that has none of them takes no memory for them.
  /**
   * Set it, and at a reload the connection moves to the new code's `resumeRequest` with a copy of this. It moves while
   * the handler is in a read, which then throws. Undefined keeps the connection here.
   */
  declare resumeState: unknown;
  /** True once the connection has moved on, so that a `finally` block can tell that from a close. */
  declare moved: boolean | undefined;
  /** What `portwright connections` shows for it, such as a user's name. */
  declare label: string | undefined;
  /** @internal */
  readonly channel: Channel;
  readonly #owner: ConnectionOwner | undefined;

  #local: Address | undefined;
  #credentials: PeerCredentials | undefined;
  #remote: Address | undefined;

  /** @internal */
  constructor(transport: Transport, limits: Limits, owner?: ConnectionOwner) {
    super();
    this.channel = new Channel(transport, limits, owner);
    this.#owner = owner;
  }

  /** @internal A connection over two streams, such as a child's stdout and stdin. */
  static from(readable: Readable, writable: Writable): Connection {
    const connection = new Connection(new StreamTransport(joinStreams(readable, writable)), limitsFrom({}));
    connection.fullDuplex = true;
    return connection;
  }

  /** Each line, without its LF or CRLF. Leaving the loop leaves the connection open. */
  lines(options?: LineOptions): Messages<string> {
    return new Lines(this, options);
  }

  /**
   * Each message, as a codec frames it. They are yours to keep.
   *
   * @example
   * for await (const message of client.frames(codecs.length({ bytes: 2 }))) handle(message);
   */
  frames<T = Buffer>(codec: Codec<T, never>, options?: FrameOptions): Messages<T> {
    return new Frames(this, codec, options);
  }

  /** The next message, or null at the end. */
  async readFrame<T = Buffer>(codec: Codec<T, never>, options?: FrameOptions): Promise<T | null> {
    const { done, value } = await new Frames(this, codec, options).next();
    return done ? null : value;
  }

  /** The next line, or null at the end. */
  readLine(options?: LineOptions): Promise<string | null> {
    return this.#pull(lineOf(this.channel.limits, options), options);
  }

  /** Exactly `count` bytes, or with no count whatever has arrived. Null at the end. */
  read(count?: number, options?: ReadOptions): Promise<Buffer | null>;
  read(options: ReadOptions): Promise<Buffer | null>;
  read(count?: number | ReadOptions, options?: ReadOptions): Promise<Buffer | null> {
    if (typeof count === 'object' && count !== null) return this.#pull(chunkOf, count);
    return this.#pull(count === undefined ? chunkOf : countOf(this.channel.limits, count), options);
  }

  /**
   * The bytes before `delimiter`, which is consumed too. At the end of input it gives the rest, and then null.
   * With `strict`, a rest that lacks the delimiter is `ERR_SHORT_READ` instead, and stays unread.
   */
  readUntil(
    delimiter: string | Uint8Array,
    options?: { maxBytes?: number; strict?: boolean } & ReadOptions,
  ): Promise<Buffer | null> {
    return this.#pull(
      upTo(
        Buffer.from(delimiter),
        options?.maxBytes ?? this.channel.limits.maxLineBytes,
        options?.strict === true,
      ),
      options,
    );
  }

  /**
   * Calls `take` with each chunk for as long as it returns true, with no promise in between. Resolves to
   * false at the end of input, and to true if `take` stopped it.
   */
  readWhile(take: (chunk: Buffer) => boolean, options?: ReadOptions): Promise<boolean> {
    return this.#pull(eachChunk(take, false), options);
  }

  /** @internal As `readWhile`, but a chunk is only borrowed: it may be passed to `write`, and must not be kept. */
  borrowWhile(take: (chunk: Buffer) => boolean): Promise<boolean> {
    return this.#pull(eachChunk(take, true));
  }

  /** Each chunk as it arrives. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Buffer> {
    return new Chunks(this);
  }

  /**
   * Queues output. The bytes are yours again when it returns. Awaiting the result waits for room, and throws if
   * the connection is gone. Ignoring it is safe.
   */
  write(data: string | Uint8Array): Promise<void> {
    if (typeof data !== 'string' && !(data instanceof Uint8Array)) throw notWritable(data);
    return this.channel.write(data);
  }

  /**
   * As `write(codec.encode(message))`, and faster with `codecs.length`, as the frame needs no Buffer of its own.
   *
   * @example
   * for await (const message of client.frames(codec)) client.writeFrame(codec, answer(message));
   */
  writeFrame<Input>(codec: Codec<unknown, Input>, message: Input): Promise<void> {
    if (typeof codec?.encode !== 'function') throw noEncoder();
    const inPlace = inPlaceFormOf(codec);
    const direct = inPlace !== undefined && message instanceof Uint8Array;
    return direct && this.channel.writer.extendWithFrame(inPlace, message)
      ? WRITTEN
      : this.write(codec.encode(message));
  }

  /** Finishes our side once the output is sent. Reading goes on. */
  end(data?: string | Uint8Array): void {
    if (data !== undefined) this.write(data);
    this.channel.end();
  }

  /** Stops reading, sends what is queued, and closes. */
  async close(): Promise<void> {
    this.channel.close();
    if (this.channel.state !== 'closed') await this.closed;
  }

  /** Closes now, dropping what is queued. */
  destroy(): void {
    this.channel.destroy(new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection was destroyed.'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Whether the peer is behind, so that awaiting the last `write` would really wait. */
  get congested(): boolean {
    return this.channel.writer.congested;
  }

  get writable(): boolean {
    return this.channel.output === 'open';
  }

  /** Resolves when the connection is gone: with the error that ended it, if it did not end in good order. */
  get closed(): Promise<Error | undefined> {
    return this.channel.closed;
  }

  /** The connection as a Node stream, usually a `net.Socket`, with nothing lost. From then on, read that. */
  stream(): Duplex {
    return openStreamView(this.channel);
  }

  /** Switches to TLS. Unread plaintext is discarded, so write your go-ahead and call this in the same turn. */
  async startTls(): Promise<void> {
    const owner = this.#owner;
    if (!owner || this.tls)
      throw new PortwrightError('ERR_STATE', 'TLS is on already, or cannot start here.');
    this.tls = await addLayer(this.channel, (stream) => {
      while (stream.readableLength > 0) stream.read();
      return owner.secure(stream);
    });
  }

  /** Whether there is a certificate for `startTls`, and TLS is not on yet. */
  get canStartTls(): boolean {
    return !this.tls && (this.#owner?.canSecure ?? false);
  }

  /** Whether the server has stopped taking connections, for a reload or a stop. */
  get draining(): boolean {
    return this.#owner?.phase !== undefined;
  }

  /** Calls back at each phase of a drain; at once, if one has begun. */
  onDrain(callback: (phase: DrainPhase) => void): void {
    this.#owner?.onDrain?.(callback);
  }

  /** The idle timeout in seconds. Given one, sets it and returns the old. */
  timeout(seconds?: number): number {
    const old = this.channel.idleSeconds;
    if (seconds !== undefined) this.channel.setIdleTimeout(limitsFrom({ idleTimeout: seconds }).idleTimeout);
    return old;
  }

  /** Gets an integer SOL_SOCKET option, after setting it if a value is given. */
  sockopt(name: SocketOption | number, value?: number | boolean): number {
    return sockopt(this.channel.transport.fd, name, value);
  }

  /** The pid, uid and gid of a unix socket's peer, from the kernel. */
  get peerCredentials(): PeerCredentials | undefined {
    const { fd } = this.channel.transport;
    if (fd < 0 || (this.#remote ?? this.channel.transport.peerAddress())?.family !== 'unix')
      return this.#credentials;
    needSys('peerCredentials');
    this.#credentials ??= peerCredentialsOf(fd);
    return this.#credentials;
  }

  get sockType(): number {
    return this.channel.transport.framed ? SOCK.DGRAM : SOCK.STREAM;
  }

  /** @internal */
  get localEndpoint(): Address | undefined {
    this.#local ??= this.channel.transport.localAddress();
    return this.proxy?.destination ?? this.#local;
  }

  /** @internal */
  get remoteEndpoint(): Address | undefined {
    this.#remote ??= this.channel.transport.peerAddress();
    return this.proxy?.source ?? this.#remote;
  }

  /** @internal Asks the kernel for all that the accessors may need once the descriptor is closed. */
  rememberEndpoints(): void {
    this.#local ??= this.channel.transport.localAddress();
    if (this.#local?.family === 'unix' && hasSys()) this.#credentials = this.peerCredentials;
  }

  /** @internal */
  get socketIdentity(): SocketIdentity {
    this.rememberEndpoints();
    this.#remote ??= this.channel.transport.peerAddress();
    return { local: this.#local, remote: this.#remote, credentials: this.#credentials };
  }

  /** @internal For a connection that has moved, whose socket may be a relay's. */
  set socketIdentity({ local, remote, credentials }: SocketIdentity) {
    [this.#local, this.#remote, this.#credentials] = [local, remote, credentials];
  }

  #pull<T>(decoder: Decoder<T>, options?: ReadOptions): Promise<T> {
    return this.channel.pull(decoder, this.fullDuplex, boundsOf(options));
  }
}

function notWritable(data: unknown): PortwrightError {
  return new PortwrightError('ERR_INVALID_ARGUMENT', `write() takes a string or bytes, not ${typeof data}.`);
}

function noEncoder(): PortwrightError {
  return new PortwrightError(
    'ERR_INVALID_ARGUMENT',
    'writeFrame() takes a codec with an encode method, and then a message.',
  );
}
