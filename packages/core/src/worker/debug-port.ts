import { createServer } from 'node:net';

const RETRY_MS = 20;

/** A worker has the debugger's port while it accepts, so that the same port leads to the new code after a reload. */
export class DebugPort {
  readonly #address: { host: string; port: number };
  #wanted = false;

  constructor({ host, port }: { host: string; port: number }) {
    this.#address = { host, port };
  }

  open(): void {
    this.#wanted = true;
    this.#try();
  }

  close(): void {
    this.#wanted = false;
    process.getBuiltinModule('node:inspector').close();
  }

  /** The previous worker may still have the port. We probe it first, because the inspector prints each failure. */
  #try(): void {
    const inspector = process.getBuiltinModule('node:inspector');
    const needed = (): boolean => this.#wanted && !inspector.url();
    if (!needed()) return;
    const { host, port } = this.#address;
    const probe = createServer().on('error', () => setTimeout(() => this.#try(), RETRY_MS));
    probe.listen(port, host, () => probe.close(() => needed() && inspector.open(port, host)));
  }
}
