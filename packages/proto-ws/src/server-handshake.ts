import { createServer, type IncomingMessage, type RequestListener, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import {
  type Connection,
  carryMessages,
  codeOf,
  inNetworks,
  type OtherRequest,
  setPeerAddress,
  type Upgrader,
  withoutZone,
} from '@portwright/core';
import { answerTo, forwardedAddress, namesWebSocket, OriginRefusal } from './handshake.ts';
import { HttpSocket, MAX_HEAD_BYTES } from './http-socket.ts';
import { WebSocketLayer } from './layer.ts';
import type { WsSettings } from './options.ts';
import { Refusal, refusal } from './refusal.ts';
import { shareValues } from './shared-headers.ts';

/** What node:http has made of a connection's first request. Only one that it takes for an upgrade has `early` input. */
type Parsed = { request: IncomingMessage; response?: ServerResponse; early?: Buffer } | Refusal;

/** Reads each client's request with Node's own parser, and decides what it gets. */
export class ServerHandshake implements Upgrader {
  readonly #settings: WsSettings;
  readonly #warn: (message: string) => void;
  readonly #parser = createServer({ maxHeaderSize: MAX_HEAD_BYTES, requireHostHeader: false });
  readonly #parsed = new WeakMap<Duplex, Parsed>();

  constructor(settings: WsSettings, warn: (message: string) => void) {
    this.#settings = settings;
    this.#warn = warn;
    const found = (socket: Duplex, parsed: Parsed): unknown =>
      this.#parsed.has(socket) || this.#parsed.set(socket, parsed);
    const onRequest: RequestListener = (request, response) => found(request.socket, { request, response });
    const onUpgrade = (request: IncomingMessage, socket: Duplex, early: Buffer): unknown =>
      found(socket, { request, early });
    this.#parser
      .on('request', onRequest)
      .on('checkExpectation', onRequest)
      .on('upgrade', onUpgrade)
      .on('connect', onUpgrade);
    this.#parser.on('clientError', (error, socket) => {
      const status = codeOf(error) === 'HPE_HEADER_OVERFLOW' ? 431 : 400;
      // A fault in the body of a request that is being answered ends that connection.
      if (this.#parsed.has(socket)) socket.destroy();
      found(socket, new Refusal(status, `The request is not valid HTTP: ${codeOf(error)}.`));
    });
  }

  /** As with a PROXY header, a unix socket is guarded by its file's mode. */
  trustsProxy({ peerAddr, peerPath }: Connection): boolean {
    const { wsTrustProxy } = this.#settings;
    if (wsTrustProxy.length === 0) return false;
    return peerAddr === undefined ? peerPath !== undefined : inNetworks(wsTrustProxy, withoutZone(peerAddr));
  }

  async readRequest(client: Connection): Promise<OtherRequest | undefined> {
    const socket = new HttpSocket(client);
    try {
      const { request, response, early } = await this.#parse(socket);
      const header = request.headersDistinct['x-forwarded-for']?.join();
      const address = this.trustsProxy(client) && forwardedAddress(header, this.#settings.wsTrustProxy);
      if (address) setPeerAddress(client, address);
      if (!early || !namesWebSocket(request.headers))
        return this.#otherRequest(client, socket, request, response);
      const { answer, protocol, windowBits } = answerTo(request, this.#settings);
      const details = { url: request.url ?? '/', headers: shareValues(request.headers), protocol };
      client.webSocket = details;
      const layer = new WebSocketLayer(
        { role: 'server', windowBits, details },
        this.#settings.wsPingInterval,
        answer,
      );
      carryMessages(client, layer, early);
      return undefined;
    } catch (error) {
      // This gives the parser back to Node.
      socket.destroy();
      if (error instanceof OriginRefusal) this.#warn(error.message);
      if (error instanceof Refusal) refuse(client, error);
      throw error;
    }
  }

  async #parse(socket: HttpSocket): Promise<Exclude<Parsed, Refusal>> {
    this.#parser.emit('connection', socket);
    const timeout = this.#settings.wsHandshakeTimeout;
    const outcome = await socket
      .feedUntil(() => this.#parsed.has(socket), { timeout })
      .catch((error) => {
        throw codeOf(error) === 'ERR_READ_TIMEOUT'
          ? new Refusal(408, `The request took more than ${timeout} s.`)
          : error;
      });
    const parsed = this.#parsed.get(socket);
    if (parsed instanceof Refusal) throw parsed;
    if (parsed) return parsed;
    throw outcome === 'ended'
      ? new Error('The peer left before its request.')
      : new Refusal(431, 'The request is too long.');
  }

  #otherRequest(
    client: Connection,
    socket: HttpSocket,
    request: IncomingMessage,
    given: ServerResponse | undefined,
  ): OtherRequest {
    const { wsFallback } = this.#settings;
    if (namesWebSocket(request.headers)) throw new Refusal(400, 'The request lacks Connection: Upgrade.');
    if (!wsFallback || request.method === 'CONNECT')
      throw new Refusal(426, 'The request asks for no WebSocket.');
    const answer = async (admitted: boolean): Promise<void> => {
      // Node makes no response for a request that offers another upgrade, as `curl --http2` does.
      const response = given ?? new ServerResponse(request);
      // It has all that node:http uses of a socket.
      if (!given) response.assignSocket(socket as Duplex as Socket);
      // With one request on a connection, a drain never has to close an idle one under a client.
      response.shouldKeepAlive = false;
      const ended = new Promise((resolve) => response.once('finish', resolve).once('close', resolve));
      try {
        if (!admitted) return refuse(client, new Refusal(403, ''));
        client.fullDuplex = true;
        socket.readOn();
        if (!socket.destroyed)
          await Promise.race([Promise.all([wsFallback(request, response), ended]), client.closed]);
      } catch (error) {
        if (!response.headersSent) client.write(refusal(500));
        throw error;
      } finally {
        socket.destroy();
        client.close();
      }
    };
    return { answer };
  }
}

function refuse(client: Connection, { status }: Refusal): void {
  client.write(refusal(status));
  client.close();
}
