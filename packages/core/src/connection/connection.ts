import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import type { ProxyHeader } from '../access/proxy-header.ts';
import type { Address, PeerCredentials } from '../address.ts';
import { warnOfUnknownOptions } from '../call-options.ts';
import { PortwrightError } from '../errors.ts';
import { type Codec, inPlaceFormOf } from '../framing/codec.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { SOCK } from '../sys/platform.ts';
import { peerCredentialsOf } from '../sys/socket.ts';
import type { CloseOptions, WebSocketDetails } from '../transport/message-layer.ts';
import type { StartTls } from '../transport/start-tls.ts';
import type { Transport } from '../transport/transport.ts';
import { CHANNEL, Channel } from './channel.ts';
import type { ChannelObserver } from './channel-observer.ts';
import { isFinal } from './channel-state.ts';
import { Chunks } from './chunks.ts';
import { chunkOf, countOf, eachChunk, lineOf, upTo } from './decoders.ts';
import { type FrameOptions, Frames } from './frames.ts';
import { type Limits, limitsFrom } from './limits.ts';
import { LineDecoder, type LineOptions } from './line-decoder.ts';
import { Lines } from './lines.ts';
import type { Messages } from './messages.ts';
import { OPTION_NAMES } from './option-names.ts';
import { LOCAL_ADDRESS, Peer, REMOTE_ADDRESS } from './peer.ts';
import { boundsOf, type ReadOptions } from './read-bounds.ts';
import type { Decoder } from './reader.ts';
import { type SocketOption, sockopt } from './sockopt.ts';
import { type TopicCallback, TopicQueue } from './topic-queue.ts';
import { addLayer, openStreamView } from './transport-change.ts';
import { WholeMessages } from './whole-messages.ts';
import { WRITTEN } from './writer.ts';

/** `draining`: this server takes no more connections. `closing`: it is stopping, or about to cut this one off. */
export type DrainPhase = 'draining' | 'closing';

/** What `client.tls` has both before and after a move. Give it this type in a handler that moves. */
export type TlsSession = Pick<
  TLSSocket,
  | 'encrypted'
  | 'alpnProtocol'
  | 'authorized'
  | 'authorizationError'
  | 'getProtocol'
  | 'getCipher'
  | 'getFinished'
  | 'getPeerFinished'
  | 'isSessionReused'
  | 'getPeerCertificate'
  | 'getPeerX509Certificate'
  | 'servername'
>;

export const IDENTITY: unique symbol = Symbol('identity');
export const REMEMBER_ADDRESSES: unique symbol = Symbol('rememberAddresses');

/** What the kernel says of a socket's two ends. */
export interface SocketIdentity {
  local: Address | undefined;
  remote: Address | undefined;
  credentials: PeerCredentials | undefined;
}

/** What a connection gets from whoever accepted or dialled it. */
export interface ConnectionOwner extends ChannelObserver {
  readonly phase?: DrainPhase | undefined;
  readonly canSecure?: boolean;
  readonly secure: StartTls;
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
  /**
   * The TLS socket, for its certificate, `servername` and `alpnProtocol`. Do not read or write it. Once the connection
   * has moved, this is a record of the session that has only the members of `TlsSession`. With the direct record layer it
   * is such a record from the start, and also has `exportKeyingMaterial`.
   */
  tls: (TlsSession & TLSSocket) | undefined;
  // `declare` emits no field, so a connection that never gets one of these takes no memory for it.
  /** The request, the subprotocol and the close code of a WebSocket. It is set before `postAcceptHook` and `allowDenyHook`. */
  declare webSocket: WebSocketDetails | undefined;
  /** The PROXY header that came first, if the listener expects one. */
  declare proxy: ProxyHeader | undefined;
  /**
   * Set this to let the connection move at a reload. The new code's `resumeRequest` then gets a copy of it. The move
   * happens while the handler is in a read, and that read throws. While this is undefined, the connection stays.
   */
  declare resumeState: unknown;
  /** True once the connection has moved on, so that a `finally` block can tell that from a close. */
  declare moved: boolean | undefined;
  /** What `portwright connections` shows for it, such as a user's name. */
  declare label: string | undefined;
  /** @internal */
  readonly [CHANNEL]: Channel;
  readonly #owner: ConnectionOwner | undefined;

  #local: Address | undefined;
  #credentials: PeerCredentials | undefined;
  #remote: Address | undefined;

  /** @internal */
  constructor(transport: Transport, limits: Limits, owner?: ConnectionOwner) {
    super();
    this[CHANNEL] = new Channel(transport, limits, owner);
    this.#owner = owner;
  }

  /** Each line, without its LF or CRLF. Leaving the loop leaves the connection open. */
  lines(options?: LineOptions): Messages<string> {
    warnOfUnknownOptions('lines', options, OPTION_NAMES.lines);
    return new Lines(this, options);
  }

  /**
   * Iterates over the messages that a codec frames. You may keep them.
   *
   * @example
   * for await (const message of client.frames(codecs.length({ bytes: 2 }))) handle(message);
   */
  frames<T = Buffer>(codec: Codec<T, never>, options?: FrameOptions): Messages<T> {
    warnOfUnknownOptions('frames', options, OPTION_NAMES.frames);
    return new Frames(this, codec, options);
  }

  /** The next message, or null at the end. */
  async readFrame<T = Buffer>(codec: Codec<T, never>, options?: FrameOptions): Promise<T | null> {
    warnOfUnknownOptions('readFrame', options, OPTION_NAMES.frames);
    const { done, value } = await new Frames(this, codec, options).next();
    return done ? null : value;
  }

  /**
   * Iterates over the messages of a WebSocket, which are strings for text and Buffers for binary data. On a datagram
   * connection it gives each datagram.
   *
   * @example
   * for await (const message of client.messages()) client.write(message);
   */
  messages(options?: FrameOptions): Messages<string | Buffer> {
    warnOfUnknownOptions('messages', options, OPTION_NAMES.frames);
    return new WholeMessages(this, options);
  }

  /** The next such message, or null at the end. */
  async readMessage(options?: FrameOptions): Promise<string | Buffer | null> {
    warnOfUnknownOptions('readMessage', options, OPTION_NAMES.frames);
    const { done, value } = await new WholeMessages(this, options).next();
    return done ? null : value;
  }

  /** The next line, or null at the end. */
  readLine(options?: LineOptions): Promise<string | null> {
    warnOfUnknownOptions('readLine', options, OPTION_NAMES.lines);
    return this.#pull(lineOf(LineDecoder.for(this[CHANNEL], options)), options);
  }

  /** Reads exactly `count` bytes or, with no count, whatever has arrived. Returns null at the end of input. */
  read(count?: number, options?: ReadOptions): Promise<Buffer | null>;
  read(options: ReadOptions): Promise<Buffer | null>;
  read(count?: number | ReadOptions, options?: ReadOptions): Promise<Buffer | null> {
    warnOfUnknownOptions('read', options ?? count, OPTION_NAMES.read);
    if (typeof count === 'object' && count !== null) return this.#pull(chunkOf, count);
    return this.#pull(count === undefined ? chunkOf : countOf(this[CHANNEL].limits, count), options);
  }

  /**
   * Reads the bytes before `delimiter`, and consumes the delimiter too. At the end of input it returns the rest, and
   * then null. With `strict`, a rest that lacks the delimiter throws `ERR_SHORT_READ` instead, and stays unread.
   */
  readUntil(
    delimiter: string | Uint8Array,
    options?: { maxBytes?: number; strict?: boolean } & ReadOptions,
  ): Promise<Buffer | null> {
    warnOfUnknownOptions('readUntil', options, OPTION_NAMES.readUntil);
    return this.#pull(
      upTo(
        Buffer.from(delimiter),
        options?.maxBytes ?? this[CHANNEL].limits.maxLineBytes,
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
    warnOfUnknownOptions('readWhile', options, OPTION_NAMES.read);
    return this.#pull(eachChunk(take, 'kept'), options);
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
    return this[CHANNEL].write(data);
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
    const direct =
      inPlace !== undefined && message instanceof Uint8Array && this[CHANNEL].layer === undefined;
    return direct && this[CHANNEL].writer.extendWithFrame(inPlace, message)
      ? WRITTEN
      : this.write(codec.encode(message));
  }

  /** Finishes our side once the output is sent. Reading goes on. */
  end(data?: string | Uint8Array): void {
    if (data !== undefined) this.write(data);
    this[CHANNEL].end();
  }

  /** Stops reading, sends what is queued, and closes. A WebSocket's peer is told the code and the reason. */
  async close(options?: CloseOptions): Promise<void> {
    warnOfUnknownOptions('close', options, OPTION_NAMES.close);
    if (options) this[CHANNEL].layer?.setClose(options);
    this[CHANNEL].close();
    if (!isFinal(this[CHANNEL].state)) await this.closed;
  }

  /** Closes now, dropping what is queued. */
  destroy(): void {
    this[CHANNEL].destroy(new PortwrightError('ERR_CONNECTION_CLOSED', 'The connection was destroyed.'));
  }

  /** Closes the connection, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Whether the peer is behind, so that awaiting the last `write` would really wait. */
  get congested(): boolean {
    return this[CHANNEL].writer.congested;
  }

  /** Whether `write` can still send: the connection is open, and its output has not been ended. */
  get writable(): boolean {
    return this[CHANNEL].writable;
  }

  /** Resolves when the connection is gone: with the error that ended it, if it did not end in good order. */
  get closed(): Promise<Error | undefined> {
    return this[CHANNEL].closed;
  }

  /**
   * Returns the connection as a Node stream, usually a `net.Socket`, with no byte lost. From then on, read from that
   * stream.
   */
  stream(): Duplex {
    return openStreamView(this[CHANNEL]);
  }

  /** Switches to TLS. Unread plaintext is discarded, so write your go-ahead and call this with no `await` between. */
  async startTls(): Promise<void> {
    const owner = this.#owner;
    if (!owner || this.tls || this[CHANNEL].layer)
      throw new PortwrightError('ERR_STATE', 'TLS is on already, or cannot start here.');
    this.tls = await addLayer(this[CHANNEL], owner.secure, 'discarded');
  }

  /** Whether there is a certificate for `startTls`, and TLS is not on yet. */
  get canStartTls(): boolean {
    return !this.tls && !this[CHANNEL].layer && (this.#owner?.canSecure ?? false);
  }

  /** Whether the server has stopped taking connections, for a reload or a stop. */
  get draining(): boolean {
    return this.#owner?.phase !== undefined;
  }

  /** Calls back at each phase of a drain. If a drain has begun already, it calls back at once. */
  onDrain(callback: (phase: DrainPhase) => void): void {
    this.#owner?.onDrain?.(callback);
  }

  /**
   * From now on, this connection's subscriptions call back instead of writing. If the callback returns a promise, the next
   * message waits for it. After a move, `resumeRequest` must call this again before its first read.
   *
   * @example
   * client.onTopic((data, topic) => client.write(`${topic} ${data}\n`));
   */
  onTopic(callback: TopicCallback): void {
    if (typeof callback !== 'function')
      throw new PortwrightError(
        'ERR_INVALID_ARGUMENT',
        `onTopic() takes a function, not ${typeof callback}.`,
      );
    const channel = this[CHANNEL];
    // The output may be a text that other subscribers share, to which this turn's later messages would be added.
    if (!channel.topicQueue) channel.writer.flush();
    channel.topicQueue ??= new TopicQueue(channel);
    channel.topicQueue.listen(callback);
  }

  /** Returns the idle timeout in seconds. With an argument, it sets a new one and returns the old one. */
  timeout(seconds?: number): number {
    const old = this[CHANNEL].idleTimeout;
    if (seconds !== undefined) this[CHANNEL].setIdleTimeout(limitsFrom({ idleTimeout: seconds }).idleTimeout);
    return old;
  }

  /** Gets an integer SOL_SOCKET option, after setting it if a value is given. */
  sockopt(name: SocketOption | number, value?: number | boolean): number {
    return sockopt(this[CHANNEL].transport.fd, name, value);
  }

  /** The pid, uid and gid of a unix socket's peer, from the kernel. */
  get peerCredentials(): PeerCredentials | undefined {
    const { fd } = this[CHANNEL].transport;
    if (fd < 0 || (this.#remote ?? this[CHANNEL].transport.peerAddress())?.family !== 'unix')
      return this.#credentials;
    needSys('peerCredentials');
    this.#credentials ??= peerCredentialsOf(fd);
    return this.#credentials;
  }

  get sockType(): number {
    return this[CHANNEL].transport.framed ? SOCK.DGRAM : SOCK.STREAM;
  }

  /** @internal */
  get [LOCAL_ADDRESS](): Address | undefined {
    this.#local ??= this[CHANNEL].transport.localAddress();
    return this.proxy?.destination ?? this.#local;
  }

  /** @internal */
  get [REMOTE_ADDRESS](): Address | undefined {
    this.#remote ??= this[CHANNEL].transport.peerAddress();
    return this.proxy?.source ?? this.#remote;
  }

  /** @internal Asks the kernel for all that the accessors may need once the descriptor is closed. */
  [REMEMBER_ADDRESSES](): void {
    this.#local ??= this[CHANNEL].transport.localAddress();
    if (this.#local?.family === 'unix' && hasSys()) this.#credentials = this.peerCredentials;
  }

  /** @internal */
  get [IDENTITY](): SocketIdentity {
    this[REMEMBER_ADDRESSES]();
    this.#remote ??= this[CHANNEL].transport.peerAddress();
    return { local: this.#local, remote: this.#remote, credentials: this.#credentials };
  }

  /** @internal A connection that has moved keeps its first addresses, though its socket may now be a relay's. */
  set [IDENTITY]({ local, remote, credentials }: SocketIdentity) {
    [this.#local, this.#remote, this.#credentials] = [local, remote, credentials];
  }

  #pull<T>(decoder: Decoder<T>, options?: ReadOptions): Promise<T> {
    return this[CHANNEL].pull(decoder, this.fullDuplex, boundsOf(options));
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
