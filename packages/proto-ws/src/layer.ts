import {
  type CloseOptions,
  type Format,
  type FrameTexts,
  type Importer,
  type LayerHost,
  type Message,
  type MessageLayer,
  PortwrightError,
  WRITTEN,
} from '@portwright/core';
import { checkCloseOptions, closePayload } from './close-frame.ts';
import { WEBSOCKET_FORMAT } from './format.ts';
import { CLOSE, OPCODE, Violation } from './frame.ts';
import { FrameParser, type FrameSink, type SavedParser } from './frame-parser.ts';
import { frameOf } from './frame-writer.ts';
import { Heartbeat, type HeartbeatOwner, type SavedHeartbeat } from './heartbeat.ts';
import { Inbox } from './inbox.ts';
import { type Agreement, CLOSED, type Input, OPEN, type Output, type Saved } from './layer-state.ts';
import { refusal } from './refusal.ts';
import { Sender } from './sender.ts';

/** After the peer's Close frame, or once the server is stopping, a handler has this long for its last messages. */
const LAST_WORDS_MS = 250;
/** How long the answer to our Close frame is waited for, before the transport's output is ended without it. */
const CLOSE_ANSWER_MS = 2000;
/** If hooks write this much before the client has been accepted, that accepts it. */
const MAX_HELD_BYTES = 64 * 1024;

/** One WebSocket after its handshake: its messages, its pings and its close (RFC 6455, sections 5 to 7). */
export class WebSocketLayer implements MessageLayer, FrameSink, HeartbeatOwner {
  transportEnded = false;
  tookText = false;
  readonly #agreement: Agreement;
  readonly #inbox = new Inbox();
  /** These four are made by `attach`. */
  #host!: LayerHost;
  #parser!: FrameParser;
  #sender!: Sender;
  #heartbeat!: Heartbeat;
  /** What `attach` starts from. */
  #initial: { heartbeat: SavedHeartbeat; parser?: SavedParser } | undefined;
  #input: Input = OPEN;
  #output: Output;
  #discarding = false;
  /** What our Close frame is to say, if anything has decided that. */
  #close: CloseOptions | undefined;
  /** Section 5.5.3: a peer that is not reading is owed an answer to its latest ping only. */
  #owedPong: Buffer | undefined;
  /** Before our Close frame it sends that frame, and afterwards it ends the wait for the answer. */
  #closeTimer: NodeJS.Timeout | undefined;

  /** A server gives the `answer` to the request, which is sent by `accept`. */
  constructor(agreement: Agreement, pingInterval: number, answer?: Buffer) {
    this.#agreement = agreement;
    this.#output = answer ? { state: 'unanswered', held: [answer], bytes: 0 } : OPEN;
    this.#initial = { heartbeat: { interval: pingInterval, elapsed: 0, awaitsAnswer: false } };
  }

  static restore({ role, windowBits, details, ...saved }: Saved): WebSocketLayer {
    const layer = new WebSocketLayer({ role, windowBits, details }, 0);
    [layer.#initial, layer.#input, layer.#output] = [saved, saved.input, saved.sentClose ? CLOSED : OPEN];
    [layer.#close, layer.#owedPong, layer.tookText] = [saved.close, saved.owedPong, saved.tookText];
    for (const item of saved.inbox) layer.#inbox.add(item);
    return layer;
  }

  attach(host: LayerHost): void {
    const { role, windowBits } = this.#agreement;
    const { heartbeat = { interval: 0, elapsed: 0, awaitsAnswer: false }, parser } = this.#initial ?? {};
    const rules = { masked: role === 'server', compression: windowBits > 0, maxBytes: host.maxMessageBytes };
    this.#initial = undefined;
    this.#host = host;
    this.#parser = new FrameParser(rules, this, parser);
    this.#sender = new Sender(host, role === 'client', windowBits);
    this.#heartbeat = new Heartbeat(this, heartbeat);
    this.onWritable();
    if (this.#output === CLOSED) this.#awaitCloseAnswer();
    const input = this.#input;
    if (input.state !== 'open')
      this.#endInput(input.state === 'failed' ? new Violation(input.code, input.message) : undefined);
  }

  detach(): void {
    this.#stop();
    if (this.#input.state === 'open') this.#notePeerClose(CLOSE.abnormal, '');
  }

  accept(): void {
    const output = this.#output;
    if (output.state !== 'unanswered') return;
    this.#output = OPEN;
    for (const bytes of output.held) this.#host.write(bytes);
    this.onWritable();
    if (this.#input.state !== 'open' || this.#close?.code === CLOSE.goingAway) this.#closeSoon();
  }

  // Input.

  receive(chunk: Buffer): boolean {
    if (this.#input.state !== 'open') return false;
    this.#heartbeat.awaitsAnswer = false;
    try {
      this.#parser.push(chunk);
    } catch (error) {
      this.#fail(error);
    }
    return this.#parser.sawData;
  }

  receiveEnd(): void {
    this.transportEnded = true;
    if (this.#input.state === 'open') {
      const isCut = !this.#parser.isBetweenMessages;
      this.#input = CLOSED;
      this.#notePeerClose(CLOSE.abnormal, '');
      if (isCut)
        this.#fail(new Violation(CLOSE.protocolError, 'The input ended inside a WebSocket message.'));
      else this.#closeSoon();
    }
    this.#host.endInput();
  }

  onMessage(message: Message): void {
    if (!this.#discarding) this.#inbox.add(message);
  }

  onCompressed(compressed: Buffer, isText: boolean): void {
    if (!this.#discarding) this.#inbox.add({ compressed, isText });
  }

  onPing(payload: Buffer): void {
    this.#owedPong = Buffer.from(payload);
    this.onWritable();
  }

  onClose(code: number, reason: string): void {
    this.#input = CLOSED;
    this.#notePeerClose(code, reason);
    this.#endInput(undefined);
  }

  get hasMessages(): boolean {
    return this.#inbox.bytes > 0;
  }

  get heldBytes(): number {
    return this.#inbox.bytes + this.#parser.heldBytes;
  }

  takeQuickly(): Message | undefined {
    return this.#inbox.takePlain();
  }

  take(): Message | undefined {
    // A hook that reads would otherwise wait for a client that waits for our answer.
    this.accept();
    try {
      const message = this.#inbox.take(this.#host.maxMessageBytes);
      if (message === undefined) return undefined;
      this.tookText = typeof message === 'string';
      return message;
    } catch (error) {
      this.#inbox.clear();
      this.#fail(error);
      throw error;
    }
  }

  discard(): void {
    this.#discarding = true;
    this.#inbox.clear();
  }

  // Output.

  extend(data: string | Uint8Array): boolean {
    return this.#sender.extend(data);
  }

  write(data: string | Uint8Array): Promise<void> {
    const output = this.#output;
    if (output.state !== 'unanswered') return this.#sender.write(data);
    const frame = this.#sender.frame(data);
    output.held.push(frame);
    output.bytes += frame.length;
    if (output.bytes > MAX_HELD_BYTES) this.accept();
    return WRITTEN;
  }

  get frameTexts(): FrameTexts | undefined {
    return this.#output === OPEN ? this.#sender.frameTexts : undefined;
  }

  onWritable(): void {
    const payload = this.#owedPong;
    if (!payload || this.#output !== OPEN || this.#host.blocked) return;
    this.#owedPong = undefined;
    this.#sendControl(OPCODE.pong, payload);
  }

  // Pings.

  ping(): void {
    if (this.#output === OPEN && !this.#host.blocked) this.#sendControl(OPCODE.ping, '');
  }

  get inputPaused(): boolean {
    return this.#output.state === 'unanswered' || this.#host.inputPaused;
  }

  progressIfBehind(): number | undefined {
    return this.#host.progressIfBehind();
  }

  onSilence(seconds: number): void {
    const message = `The peer did not answer a ping within ${seconds} s. Raise wsPingInterval to wait longer.`;
    this.#host.destroy(new PortwrightError('ERR_IDLE_TIMEOUT', message));
  }

  // Closing.

  setClose({ code, reason }: CloseOptions): void {
    checkCloseOptions({ code, reason });
    if (code === undefined && reason === undefined) return;
    this.#close = { code: code ?? CLOSE.normal, reason };
    // Only a client whose request has been accepted can be told a code.
    this.accept();
  }

  handlerFailed(): void {
    this.#close ??= { code: CLOSE.internalError };
  }

  goAway(): void {
    this.#close ??= { code: CLOSE.goingAway };
    this.#closeSoon();
  }

  finish(): void {
    const output = this.#output;
    if (output === CLOSED) return;
    clearTimeout(this.#closeTimer);
    [this.#output, this.#closeTimer] = [CLOSED, undefined];
    if (output.state === 'unanswered') {
      this.#host.write(refusal(this.#close?.code === CLOSE.internalError ? 500 : 403));
      return;
    }
    this.#sendControl(OPCODE.close, this.#closePayload());
    this.#awaitCloseAnswer();
  }

  get holdsEnd(): boolean {
    return this.#closeTimer !== undefined && this.#input.state === 'open';
  }

  get format(): Format {
    return WEBSOCKET_FORMAT;
  }

  export(): Saved {
    const saved: Saved = {
      ...this.#agreement,
      details: { ...this.#agreement.details },
      input: this.#input,
      sentClose: this.#output === CLOSED,
      close: this.#close,
      parser: this.#parser.saved,
      inbox: this.#inbox.items,
      tookText: this.tookText,
      owedPong: this.#owedPong,
      heartbeat: this.#heartbeat.saved,
    };
    this.#stop();
    return saved;
  }

  #stop(): void {
    this.#heartbeat.stop();
    clearTimeout(this.#closeTimer);
    this.#sender.batchFinished();
    [this.#output, this.#closeTimer] = [CLOSED, undefined];
  }

  /** Section 5.5.1: the answer to a Close frame usually has its code. */
  #closePayload(): Buffer {
    if (this.#input.state === 'failed') return closePayload(this.#input.code);
    const { closeCode } = this.#agreement.details;
    const echoed = closeCode === CLOSE.abnormal ? undefined : closeCode;
    return closePayload(this.#close?.code ?? echoed ?? CLOSE.normal, this.#close?.reason);
  }

  #sendControl(opcode: number, payload: string | Buffer): void {
    this.#host.writeControl(frameOf(opcode, payload, this.#agreement.role === 'client'));
  }

  #notePeerClose(closeCode: number, closeReason: string): void {
    Object.assign(this.#agreement.details, { closeCode, closeReason });
  }

  /** Section 7.1.7. The messages before the fault can still be read and answered, and nothing after it is parsed. */
  #fail(error: unknown): void {
    if (!(error instanceof Violation)) throw error;
    if (this.#input.state === 'open') this.#notePeerClose(CLOSE.abnormal, '');
    this.#input = { state: 'failed', code: error.closeCode, message: error.message };
    this.#endInput(error);
  }

  #endInput(error: Violation | undefined): void {
    this.#closeSoon();
    this.#host.endInput(error);
    if (error && this.#output === CLOSED) this.#host.released();
  }

  /** Sends our Close frame if the handler does not end the connection first. One that is still reading gets more time. */
  #closeSoon(heldBefore: number = this.#inbox.bytes): void {
    if (this.#output !== OPEN || this.#closeTimer) return;
    this.#closeTimer = setTimeout(() => {
      const input = this.#input;
      this.#closeTimer = undefined;
      const isReading =
        input.state !== 'open' &&
        (this.#inbox.bytes < heldBefore || (this.hasMessages && this.#host.blocked));
      if (isReading) this.#closeSoon();
      else if (input.state === 'failed') this.#host.close(new Violation(input.code, input.message));
      else this.#host.end();
    }, LAST_WORDS_MS);
  }

  /** Section 7.1.1: TCP is closed only after both Close frames, because a proxy may take its end for the end of both ways. */
  #awaitCloseAnswer(): void {
    if (this.#input.state !== 'open') return;
    this.#closeTimer = setTimeout(() => {
      this.#closeTimer = undefined;
      this.#host.released();
    }, CLOSE_ANSWER_MS);
  }
}

export const importLayer: Importer['import'] = ({ state }, below, details) => {
  if (!below) throw new Error('a WebSocket came without its socket');
  // The format says what the state is.
  const saved = state as Saved;
  details.webSocket = saved.details;
  details.layer = WebSocketLayer.restore(saved);
  return below;
};
