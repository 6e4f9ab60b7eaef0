import type { FrameTexts, LateOutput } from '../transport/message-layer.ts';
import { MAX_BYTES_PER_CHARACTER } from '../transport/transport.ts';

/** The text must stay small, because a subscriber's limits are checked only when it begins to share it. */
const MAX_LENGTH = 16 * 1024;
/** A message layer adds at most this much to a text of that length. */
const MAX_FRAMING_BYTES = 4;

/**
 * The start of this turn's output on many connections. A burst of messages to one topic is joined and encoded here
 * once, rather than in each subscriber's writer.
 */
export class SharedText implements LateOutput {
  readonly #messages: string[] = [];
  #length = 0;
  /** It becomes false once one of the connections has written something else, or has sent the text. */
  #open = true;
  #text: string | undefined;
  #bytes: Buffer | undefined;
  #framed: { frame: FrameTexts; output: LateOutput } | undefined;

  /** Returns false if the text must be written to each connection instead. */
  append(text: string): boolean {
    this.#open &&= this.#length + text.length <= MAX_LENGTH;
    if (!this.#open) return false;
    this.#messages.push(text);
    this.#length += text.length;
    return true;
  }

  get maxBytes(): number {
    return this.#length * MAX_BYTES_PER_CHARACTER + this.#messages.length * MAX_FRAMING_BYTES;
  }

  copyTo(into: Buffer, at: number): number {
    this.#bytes ??= Buffer.from(this.finish());
    into.set(this.#bytes, at);
    return this.#bytes.length;
  }

  finish(): string {
    this.#open = false;
    this.#text ??= this.#messages.join('');
    return this.#text;
  }

  /** Returns the same burst for connections that carry messages. Each message is framed once for all of them. */
  framedBy(frame: FrameTexts): LateOutput {
    if (this.#framed?.frame === frame) return this.#framed.output;
    let bytes: Buffer | undefined;
    const finish = (): Buffer => {
      this.#open = false;
      bytes ??= frame(this.#messages);
      return bytes;
    };
    const source = this;
    const output: LateOutput = {
      finish,
      get maxBytes() {
        return source.maxBytes;
      },
      copyTo(into, at) {
        const framed = finish();
        into.set(framed, at);
        return framed.length;
      },
    };
    this.#framed = { frame, output };
    return output;
  }
}
