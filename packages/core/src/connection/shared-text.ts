/** The text must stay small, because a subscriber's limits are checked only when it begins to share it. */
const MAX_LENGTH = 16 * 1024;

/**
 * The start of this turn's output on many connections. A burst of messages to one topic is joined and encoded here
 * once, rather than in each subscriber's writer.
 */
export class SharedText {
  text = '';
  /** It becomes false once one of the connections has written something else, or has sent the text. */
  open = true;
  #bytes: Buffer | undefined;

  /** Returns false if the text must be written to each connection instead. */
  append(text: string): boolean {
    this.open &&= this.text.length + text.length <= MAX_LENGTH;
    if (this.open) this.text += text;
    return this.open;
  }

  /** Nothing can be added after this. */
  finishText(): string {
    this.open = false;
    return this.text;
  }

  finishBytes(): Buffer {
    this.#bytes ??= Buffer.from(this.finishText());
    return this.#bytes;
  }
}
