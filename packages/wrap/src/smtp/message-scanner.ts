import { ReadBuffer } from '@portwright/core';
import type { Inbox } from '../dialogue/leg.ts';
import { textOf } from './address-list.ts';
import type { Policy } from './policy.ts';

const [NUL, LF, CR, DOT] = [0, 10, 13, 46];
/** A longer line is matched in windows of this size, which overlap so that a match this long is never split. */
const WINDOW = 64 * 1024;
const OVERLAP = 1024;

export type Fault = 'too big' | 'blocked' | 'bare line ending';

/**
 * Finds the end of a message, which is CRLF.CRLF and nothing else (RFC 5321, section 4.1.1.4). A lone dot
 * between any other line breaks is a fault, since a backend might take it for the end and read on as commands.
 */
export class MessageScanner {
  done = false;
  /** The first reason to refuse the message. */
  fault: Fault | undefined;
  /** It has met a lone dot beside a bare CR or LF, which the client may have meant for the end. */
  sawBareEnd = false;
  /** The first entry of `blockBodyList` that has matched. */
  blockedBy: string | undefined;
  size = 0;
  readonly #policy: Policy;
  readonly #enforcesBlocks: boolean;
  #after: 'crlf' | 'cr' | 'other break' | 'text' = 'crlf';
  /** The line being gathered for `blockBodyList`. */
  readonly #line = new ReadBuffer();
  #lineStarted = false;

  constructor(policy: Policy, enforcesBlocks = true) {
    this.#enforcesBlocks = enforcesBlocks;
    this.#policy = policy;
  }

  /** Takes all the input that can be judged, except the terminator. Check `fault` before passing it on. */
  take(inbox: Inbox): Buffer {
    const bytes = inbox.peek();
    let after = this.#after;
    let at = 0;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === DOT && after !== 'text') {
        const next = bytes[at + 1];
        if (next === undefined || (after === 'crlf' && next === CR && at + 2 === bytes.length)) break;
        this.done = after === 'crlf' && next === CR && bytes[at + 2] === LF;
        if (this.done) break;
        this.sawBareEnd ||= next === CR || next === LF || next === NUL;
        if (this.sawBareEnd) this.fault ??= 'bare line ending';
        // RFC 1870, section 5: a doubled dot counts once.
        if (after === 'crlf') this.size--;
      }
      if (byte === CR) after = 'cr';
      else if (byte === LF) after = after === 'cr' ? 'crlf' : 'other break';
      else after = byte === NUL && after !== 'text' ? 'other break' : 'text';
    }
    this.#after = after;
    const content = inbox.take(at);
    if (this.done) inbox.skip('.\r\n'.length);
    this.size += content.length;
    if (this.#policy.maxMsgSize > 0 && this.size > this.#policy.maxMsgSize) this.fault ??= 'too big';
    if (this.#policy.blockBodyList.length > 0 && !this.fault) this.#matchLines(content);
    return content;
  }

  #matchLines(content: Buffer): void {
    for (let at = 0; at < content.length && this.blockedBy === undefined; ) {
      const piece = content.subarray(at, at + WINDOW - this.#line.length);
      const lf = piece.indexOf(LF);
      this.#line.append(lf < 0 ? piece : piece.subarray(0, lf));
      at += lf < 0 ? piece.length : lf + 1;
      if (lf < 0 && this.#line.length < WINDOW) return;
      const text = this.#line.peek().toString().replace(/\r$/, '');
      const line = !this.#lineStarted && text.startsWith('.') ? text.slice(1) : text;
      const entry = this.#policy.blockBodyList.find((one) => one.test(line));
      this.blockedBy = entry && textOf(entry);
      if (entry && this.#enforcesBlocks) this.fault = 'blocked';
      this.#lineStarted = lf < 0;
      this.#line.skip(this.#line.length - (lf < 0 ? OVERLAP : 0));
    }
  }
}
