import { type FrameTexts, type LayerHost, WRITTEN } from '@portwright/core';
import { deflate } from './deflate.ts';
import { OPCODE, RSV1 } from './frame.ts';
import { binaryHeader, binaryInPlace, frameOf, frameTexts, TextBatch } from './frame-writer.ts';

/** A shorter message gains too little to be worth compressing. */
const MIN_COMPRESSED = 128;

/** A topic's text goes to one subscriber after another, so the last frame is kept until the end of the turn. */
let lastText: { text: string; windowBits: number; frame: Buffer } | undefined;

/** Turns one connection's messages into frames. */
export class Sender {
  readonly #host: LayerHost;
  readonly #masked: boolean;
  /** It is 0 without compression. */
  readonly #windowBits: number;
  /** This turn's texts, for as long as nothing else has been written behind them. */
  #batch: TextBatch | undefined;

  constructor(host: LayerHost, masked: boolean, windowBits: number) {
    this.#host = host;
    this.#masked = masked;
    this.#windowBits = windowBits;
  }

  get frameTexts(): FrameTexts | undefined {
    return this.#masked || this.#windowBits > 0 ? undefined : frameTexts;
  }

  extend(data: string | Uint8Array): boolean {
    return typeof data === 'string' && this.#batch !== undefined && this.#batch.add(data);
  }

  write(data: string | Uint8Array): Promise<void> {
    const host = this.#host;
    if (this.#masked || this.#compresses(data)) return host.write(this.frame(data));
    if (typeof data === 'string') return this.#beginBatch(data) ? WRITTEN : host.write(this.frame(data));
    if (host.writeInPlace(binaryInPlace, data)) return WRITTEN;
    host.write(binaryHeader(data.length));
    return host.write(data);
  }

  frame(data: string | Uint8Array): Buffer {
    if (typeof data !== 'string' || this.#masked || data.length < MIN_COMPRESSED) return this.#newFrame(data);
    if (lastText?.text === data && lastText.windowBits === this.#windowBits) return lastText.frame;
    if (!lastText) queueMicrotask(forgetLastText);
    lastText = { text: data, windowBits: this.#windowBits, frame: this.#newFrame(data) };
    return lastText.frame;
  }

  batchFinished(): void {
    this.#batch = undefined;
  }

  #compresses(data: string | Uint8Array): boolean {
    return this.#windowBits > 0 && data.length >= MIN_COMPRESSED;
  }

  #newFrame(data: string | Uint8Array): Buffer {
    const opcode = typeof data === 'string' ? OPCODE.text : OPCODE.binary;
    if (!this.#compresses(data)) return frameOf(opcode, data, this.#masked);
    return frameOf(opcode | RSV1, deflate(data, this.#windowBits), this.#masked);
  }

  #beginBatch(text: string): boolean {
    if (this.#windowBits > 0) return false;
    const batch = new TextBatch(this);
    if (!batch.add(text) || !this.#host.writeLate(batch)) return false;
    this.#batch = batch;
    return true;
  }
}

function forgetLastText(): void {
  lastText = undefined;
}
