import { secretBuffer } from './key-schedule.ts';

const [SPACE, LINE_FEED] = [0x20, 0x0a];

/** The secrets that OpenSSL reports during a handshake, as lines of "LABEL random secret" in hex (RFC 9850). */
export class KeyLog {
  readonly #lines: Buffer[] = [];
  readonly #decoded: Buffer[] = [];
  #isWiped = false;

  /** The line stays as it is until `wipe`. After that, a connection that has stayed on node:tls can still report more. */
  add(line: Buffer): void {
    if (this.#isWiped) line.fill(0);
    else this.#lines.push(line);
  }

  /** Returns the secret under that label and the client's random. The hex is never made into a string. */
  get(label: string): { secret: Buffer; clientRandom: Buffer } {
    const line = this.#lines.find(
      (one) => one[label.length] === SPACE && one.toString('latin1', 0, label.length) === label,
    );
    if (!line) throw new Error(`OpenSSL did not report its ${label}`);
    const between = line.indexOf(SPACE, label.length + 1);
    const end = line.at(-1) === LINE_FEED ? line.length - 1 : line.length;
    return {
      secret: this.#decode(line, between + 1, end),
      clientRandom: this.#decode(line, label.length + 1, between),
    };
  }

  wipe(): void {
    this.#isWiped = true;
    for (const bytes of [...this.#lines.splice(0), ...this.#decoded.splice(0)]) bytes.fill(0);
  }

  #decode(line: Buffer, start: number, end: number): Buffer {
    const bytes = secretBuffer((end - start) >> 1);
    this.#decoded.push(bytes);
    for (let index = 0; index < bytes.length; index++)
      bytes[index] = (digitAt(line, start + 2 * index) << 4) | digitAt(line, start + 2 * index + 1);
    return bytes;
  }
}

/** The letters a to f have bit 6 set, in both cases. This way, no branch depends on the secret. */
function digitAt(line: Buffer, at: number): number {
  const code = line[at] ?? 0;
  return (code & 0x0f) + 9 * (code >> 6);
}
