import { isUtf8 } from 'node:buffer';
import { ByteQueue, copyOf } from '@portwright/core';
import {
  CLOSE,
  FIN,
  isSendableCode,
  LENGTH_16,
  LENGTH_64,
  LENGTH_BITS,
  MASK_BYTES,
  MASKED,
  MAX_SHORT_LENGTH,
  notUtf8,
  OPCODE,
  OPCODE_BITS,
  RSV1,
  RSV2_AND_3,
  tooBig,
  Violation,
} from './frame.ts';
import { applyMask, viewOf } from './mask.ts';

/** A peer could otherwise keep one message open for ever, at no cost in bytes. */
export const MAX_EMPTY_FRAGMENTS = 1000;
/** The longest header, and then the longest control frame. */
const MAX_START_BYTES = 14 + MAX_SHORT_LENGTH;
/** Short texts are decoded together, up to this many bytes at once. A text that is kept keeps them all alive. */
const WINDOW_BYTES = 8192;
const NO_BYTES = Buffer.alloc(0);

export interface FrameSink {
  onMessage(message: string | Buffer): void;
  onCompressed(bytes: Buffer, isText: boolean): void;
  /** The payload is valid only during the call. */
  onPing(payload: Buffer): void;
  /** Nothing is parsed after this. */
  onClose(code: number, reason: string): void;
}

export interface ParserRules {
  /** A client's frames are masked, and a server's are not (section 5.1). */
  readonly masked: boolean;
  readonly compression: boolean;
  readonly maxBytes: number;
}

/** A message whose last byte has not come. */
interface OpenMessage {
  isText: boolean;
  compressed: boolean;
  emptyFragments: number;
  /** Of the frame that is being read. Between two frames, `left` is 0. */
  frame: { left: number; mask: number; phase: number; final: boolean };
}

export interface SavedParser {
  start: Buffer;
  message: (OpenMessage & { bytes: Buffer }) | undefined;
}

/** The start and the end of each ASCII text that has been unmasked and not decoded yet. Parsing is never re-entered. */
const texts: number[] = [];

function violation(what: string): Violation {
  return new Violation(CLOSE.protocolError, `A WebSocket frame ${what}.`);
}

/** Turns bytes into messages and control frames (RFC 6455, section 5). It has no socket. */
export class FrameParser {
  /** Whether the last chunk held any part of a message. */
  sawData = false;
  readonly #rules: ParserRules;
  readonly #sink: FrameSink;
  /** The start of a frame whose header, or whose payload if it is a control frame, is not whole. */
  #start: Buffer = NO_BYTES;
  #message: (OpenMessage & { bytes: ByteQueue }) | undefined;

  constructor(rules: ParserRules, sink: FrameSink, saved?: SavedParser) {
    this.#rules = rules;
    this.#sink = sink;
    if (!saved) return;
    this.#start = saved.start;
    this.#message = saved.message && { ...saved.message, bytes: new ByteQueue() };
    this.#message?.bytes.append(saved.message?.bytes ?? NO_BYTES);
  }

  get saved(): SavedParser {
    const message = this.#message;
    return { start: this.#start, message: message && { ...message, bytes: message.bytes.peek() } };
  }

  get isBetweenMessages(): boolean {
    return this.#start.length === 0 && this.#message === undefined;
  }

  get heldBytes(): number {
    return this.#message?.bytes.length ?? 0;
  }

  /** It changes the chunk, and keeps none of it. After a `Violation` or a Close frame, it must not be called again. */
  push(chunk: Buffer): void {
    this.sawData = false;
    let rest: Buffer | undefined = chunk;
    if (this.#start.length > 0) {
      const joined = Buffer.concat([this.#start, chunk.subarray(0, MAX_START_BYTES)]);
      this.#start = NO_BYTES;
      rest =
        this.#parse(joined) && chunk.length > MAX_START_BYTES ? chunk.subarray(MAX_START_BYTES) : undefined;
      // That can have stopped inside another header, which has to be joined to what follows in its turn.
      if (rest && this.#start.length > 0)
        [rest, this.#start] = [Buffer.concat([this.#start, rest]), NO_BYTES];
    }
    if (rest) this.#parse(rest);
  }

  /** Returns false if it has met a Close frame. */
  #parse(bytes: Buffer): boolean {
    const view = viewOf(bytes);
    try {
      for (let at = 0; at < bytes.length; ) {
        const message = this.#message;
        at =
          message && message.frame.left > 0
            ? this.#payload(message, bytes, view, at)
            : this.#frame(bytes, view, at);
        if (at < 0) return false;
      }
      return true;
    } finally {
      this.#deliverTexts(bytes);
    }
  }

  /** Reads a header, and as much of its frame as it can. Returns where it stopped, or -1 after a Close frame. */
  #frame(bytes: Buffer, view: DataView, at: number): number {
    if (at + 2 > bytes.length) return this.#keepStart(bytes, at);
    const first = view.getUint8(at);
    const second = view.getUint8(at + 1);
    const opcode = first & OPCODE_BITS;
    const short = second & LENGTH_BITS;
    const { masked, maxBytes } = this.#rules;
    const isPlain =
      (first === (FIN | OPCODE.text) || first === (FIN | OPCODE.binary)) && this.#message === undefined;
    if (!isPlain || second >= MASKED !== masked) this.#checkHeader(first, second);
    const lengthEnd = at + (short < LENGTH_16 ? 2 : short === LENGTH_16 ? 4 : 10);
    if (lengthEnd > bytes.length) return this.#keepStart(bytes, at);
    const length = short < LENGTH_16 ? short : longLength(view, at + 2, short);
    if (opcode < OPCODE.close && length + this.heldBytes > maxBytes) throw tooBig(maxBytes);
    const start = masked ? lengthEnd + MASK_BYTES : lengthEnd;
    const end = start + length;
    if ((opcode < OPCODE.close ? start : end) > bytes.length) return this.#keepStart(bytes, at);
    const mask = masked ? view.getInt32(lengthEnd, true) : 0;
    if (opcode >= OPCODE.close) return this.#control(opcode, bytes, view, start, end, mask);
    this.sawData = true;
    if (!isPlain || end > bytes.length) return this.#beginFragment(first, length, mask, bytes, start);
    const isAscii = (masked || opcode === OPCODE.text) && applyMask(bytes, view, start, end, mask, 0);
    if (opcode === OPCODE.text && isAscii) {
      if (end - (texts[0] ?? end) > WINDOW_BYTES) this.#deliverTexts(bytes);
      texts.push(start, end);
    } else {
      this.#deliverTexts(bytes);
      const payload = bytes.subarray(start, end);
      this.#sink.onMessage(opcode === OPCODE.text ? textOf(payload) : copyOf(payload));
    }
    return end;
  }

  #checkHeader(first: number, second: number): void {
    const opcode = first & OPCODE_BITS;
    const { masked, compression } = this.#rules;
    const begins = opcode === OPCODE.text || opcode === OPCODE.binary;
    // RFC 7692, section 6.1, gives RSV1 a meaning on a message's first frame only.
    if (first & RSV2_AND_3 || (first & RSV1 && !(compression && begins)))
      throw violation('has a reserved bit set');
    if (opcode > OPCODE.pong || (opcode > OPCODE.binary && opcode < OPCODE.close))
      throw violation(`has the reserved opcode ${opcode}`);
    if (second >= MASKED !== masked)
      throw violation(masked ? 'from a client is not masked' : 'from a server is masked');
    // Section 5.5.
    if (opcode >= OPCODE.close && !(first & FIN)) throw violation('for control is fragmented');
    if (opcode >= OPCODE.close && (second & LENGTH_BITS) > MAX_SHORT_LENGTH)
      throw violation('for control is too long');
    // Section 5.4.
    if (opcode === OPCODE.continuation && !this.#message) throw violation('continues no message');
    if (begins && this.#message) throw violation('begins a message inside another');
  }

  #keepStart(bytes: Buffer, at: number): number {
    this.#start = Buffer.from(bytes.subarray(at));
    return bytes.length;
  }

  #beginFragment(first: number, length: number, mask: number, bytes: Buffer, start: number): number {
    const frame = { left: length, mask, phase: 0, final: (first & FIN) !== 0 };
    const isText = (first & OPCODE_BITS) === OPCODE.text;
    this.#message ??= {
      isText,
      compressed: (first & RSV1) !== 0,
      emptyFragments: 0,
      frame,
      bytes: new ByteQueue(),
    };
    const message = this.#message;
    message.frame = frame;
    message.emptyFragments = length > 0 ? 0 : message.emptyFragments + 1;
    if (length === 0 && frame.final) this.#finishMessage(message, bytes);
    else if (message.emptyFragments > MAX_EMPTY_FRAGMENTS)
      throw new Violation(
        CLOSE.policy,
        `A WebSocket message has more than ${MAX_EMPTY_FRAGMENTS} empty fragments in a row.`,
      );
    return start;
  }

  /** Memory is taken as the payload arrives, and not on the word of its header. */
  #payload(message: OpenMessage & { bytes: ByteQueue }, bytes: Buffer, view: DataView, at: number): number {
    const { frame } = message;
    const end = Math.min(at + frame.left, bytes.length);
    if (frame.mask !== 0) applyMask(bytes, view, at, end, frame.mask, frame.phase);
    frame.phase = (frame.phase + end - at) & 3;
    frame.left -= end - at;
    message.bytes.append(bytes.subarray(at, end));
    this.sawData = true;
    if (frame.left === 0 && frame.final) this.#finishMessage(message, bytes);
    return end;
  }

  #finishMessage(
    { isText, compressed, bytes: queue }: OpenMessage & { bytes: ByteQueue },
    bytes: Buffer,
  ): void {
    this.#message = undefined;
    this.#deliverTexts(bytes);
    const payload = queue.take();
    if (compressed) this.#sink.onCompressed(payload, isText);
    else this.#sink.onMessage(isText ? textOf(payload) : payload);
  }

  #control(opcode: number, bytes: Buffer, view: DataView, start: number, end: number, mask: number): number {
    applyMask(bytes, view, start, end, mask, 0);
    const payload = bytes.subarray(start, end);
    this.#deliverTexts(bytes);
    if (opcode === OPCODE.ping) this.#sink.onPing(payload);
    if (opcode !== OPCODE.close) return end;
    // Section 5.5.1: the payload is empty, or a code and then a reason.
    if (payload.length === 1) throw violation('for a close has half a code');
    const code = payload.length === 0 ? CLOSE.noStatus : payload.readUInt16BE();
    if (payload.length > 0 && !isSendableCode(code)) throw violation(`for a close has the code ${code}`);
    this.#sink.onClose(code, textOf(payload.subarray(2)));
    return -1;
  }

  /** One call of `toString` for many texts, and a slice of it for each, takes a third of the time of one call each. */
  #deliverTexts(bytes: Buffer): void {
    if (texts.length === 0) return;
    const from = texts[0] ?? 0;
    const window = bytes.toString('latin1', from, texts[texts.length - 1]);
    for (let index = 0; index < texts.length; index += 2)
      this.#sink.onMessage(window.slice((texts[index] ?? 0) - from, (texts[index + 1] ?? 0) - from));
    texts.length = 0;
  }
}

/** Section 5.2 wants the shortest form of a length, and its highest bit clear. */
function longLength(view: DataView, at: number, short: number): number {
  if (short === LENGTH_64 && view.getInt8(at) < 0) throw violation('has the highest bit of its length set');
  const length =
    short === LENGTH_16 ? view.getUint16(at) : view.getUint32(at) * 2 ** 32 + view.getUint32(at + 4);
  if (length <= (short === LENGTH_16 ? MAX_SHORT_LENGTH : 0xffff))
    throw violation('has its length in a longer form than it needs');
  return length;
}

/** Section 8.1. */
export function textOf(payload: Buffer): string {
  if (!isUtf8(payload)) throw notUtf8();
  return payload.toString();
}
