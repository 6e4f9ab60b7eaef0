/** Building, starting and observing the benchmark's processes. */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { cpus, release } from 'node:os';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { generate } from 'selfsigned';
import ts from 'typescript';

export const BENCH: string = fileURLToPath(new URL('.', import.meta.url));
export const BUILD: string = join(BENCH, 'build');
export const CORE = { server: '0', load: '1' } as const;

/**
 * The environment without Node's variables. NODE_EXTRA_CA_CERTS alone makes Node's start 1.5 times as long, which would
 * flatter ours.
 */
const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_')),
);

export async function build(): Promise<void> {
  mkdirSync(BUILD, { recursive: true });
  execFileSync('cc', ['-O2', '-o', join(BUILD, 'load'), join(BENCH, 'load.c'), '-lssl', '-luring']);
  execFileSync('cc', ['-O2', '-o', join(BUILD, 'latency'), join(BENCH, 'latency.c')]);
  execFileSync('cc', ['-O2', '-o', join(BUILD, 'echo'), join(BENCH, 'peers/echo.c')]);
  // Compiled ahead, so that no loader is in the figures.
  for (const name of [
    'node',
    'portwright',
    'line-test',
    'memory-probe',
    'handlers',
    'increments',
    'presence',
    'with-redis',
    'ws',
  ]) {
    const source = readFileSync(join(BENCH, `peers/${name}.ts`), 'utf8');
    writeFileSync(join(BUILD, `${name}.js`), ts.transpile(source, { target: ts.ScriptTarget.ESNext }));
  }
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
  });
  writeFileSync(join(BUILD, 'key.pem'), `${cert}\n${key}`);
}

export function describeMachine(): string {
  const family = /^cpu family\s*: (\d+)/m.exec(readFileSync('/proc/cpuinfo', 'latin1'))?.[1];
  const processor = `${cpus()[0]?.model}${family ? ` (family ${family})` : ''}`;
  return `${cpus().length} cores of ${processor}, with Linux ${release().split('-')[0]} and Node ${process.versions.node}`;
}

let lastPort = 21_000 + (process.pid % 50) * 200;

/** Returns a port below the kernel's own range, which the load fills with closing connections. */
export async function freePort(): Promise<number> {
  for (;;) {
    const probe = createServer().listen(++lastPort, '127.0.0.1');
    if (!(await once(probe, 'listening').catch(() => false))) continue;
    await once(probe.close(), 'close');
    return lastPort;
  }
}

const running = new Set<Program>();
process.on('exit', () => {
  for (const program of running) program.stop();
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export class Program {
  readonly child: ChildProcess;
  readonly #closed: Promise<unknown[]>;
  #stdout = '';
  #stderr = '';

  /** With a `core`, the program and all its children run only on that core. */
  constructor(command: readonly string[], core?: string) {
    const [program = '', ...args] = core === undefined ? command : ['taskset', '-c', core, ...command];
    this.child = spawn(program, args, {
      cwd: BUILD,
      env: ENVIRONMENT,
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.child.stdout?.on('data', (text) => {
      this.#stdout += text;
    });
    this.child.stderr?.on('data', (text) => {
      this.#stderr = (this.#stderr + text).slice(-2000);
    });
    running.add(this);
    this.#closed = once(this.child, 'close').finally(() => running.delete(this));
  }

  async output(): Promise<string> {
    const [status] = await this.#closed;
    if (status !== 0) throw new Error(`${this.child.spawnargs.join(' ')} failed: ${this.#stderr}`);
    return this.#stdout;
  }

  async listening(port: number, proto = 'tcp'): Promise<this> {
    const bound = `:${port.toString(16).toUpperCase().padStart(4, '0')} `;
    for (
      const deadline = Date.now() + 30_000;
      Date.now() < deadline && this.child.exitCode === null;
      await pause(1)
    ) {
      const socket = proto === 'tcp' ? connect(port, '127.0.0.1') : undefined;
      const up = socket
        ? await once(socket, 'connect').then(
            () => socket.destroy(),
            () => false,
          )
        : readFileSync('/proc/net/udp', 'latin1').includes(bound);
      if (up) return this;
    }
    throw new Error(`${this.child.spawnargs.join(' ')} did not start: ${this.#stderr}`);
  }

  async stop(): Promise<void> {
    if (this.child.pid && running.delete(this) && this.child.exitCode === null)
      process.kill(-this.child.pid, 'SIGKILL');
    await this.#closed;
  }

  /** The CPU time of all its processes and threads, in and out of the kernel. */
  get cpuSeconds(): number {
    if (!running.has(this)) throw new Error(`${this.child.spawnargs.join(' ')} has ended: ${this.#stderr}`);
    const tasks = this.#family().flatMap((pid) =>
      readdirSync(`/proc/${pid}/task`).map((task) => `/proc/${pid}/task/${task}`),
    );
    return tasks.reduce(
      (sum, task) => sum + Number.parseInt(readFileSync(`${task}/schedstat`, 'latin1'), 10) / 1e9,
      0,
    );
  }

  get residentBytes(): number {
    const of = (pid: number): number =>
      Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]);
    return this.#family().reduce((sum, pid) => sum + of(pid) * 1024, 0);
  }

  get pids(): number[] {
    return this.#family();
  }

  /** The process that serves: a worker, if there is one. */
  get serverPid(): number {
    return this.#family().at(-1) ?? 0;
  }

  #family(pid: number = this.child.pid ?? 0): number[] {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean);
    return [pid, ...children.flatMap((child) => this.#family(Number(child)))];
  }
}
