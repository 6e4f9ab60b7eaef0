import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { Duplex, type Readable } from 'node:stream';
import { Connection } from '../connection/connection.ts';
import type { Counters } from '../counters.ts';
import { explain } from '../errors.ts';
import { hasSys } from '../sys/libc.ts';
import { SOCK } from '../sys/platform.ts';
import { receiveDescriptor } from '../sys/rights.ts';
import { openPair } from '../sys/socket.ts';
import { type Briefing, FD, HANDOFF_VERSION, WORKER_VARIABLE } from '../worker/briefing.ts';
import {
  BEAT_SECONDS,
  MAX_REPORT_BYTES,
  type Manifest,
  type Order,
  type Report,
} from '../worker/messages.ts';
import type { Descriptor, Held } from './holdings.ts';
import type { Failure } from './pool-state.ts';
import type { Command, Release } from './release.ts';
import { asReport } from './reports.ts';

const MAX_MANIFEST_BYTES = 64 * 1024 * 1024;
const STDERR_TAIL = 4096;
/** A worker's last words get this long to arrive. A program that it started may hold its pipes for ever. */
const LAST_WORDS_MS = 200;

export interface Assignment {
  command: Command;
  release: Release;
  generation: number;
  listeners: Held[];
  fallbackPorts: Briefing['fallbackPorts'];
  board: { fd: number; slot: number } | undefined;
}

export interface WorkerObserver {
  /** `receive` gives the new descriptors in order. */
  bound(manifest: Manifest, receive: () => Descriptor): void;
  report(report: Report): void;
  output(stream: Readable, name: 'stdout' | 'stderr'): void;
  exited(failure: Failure): void;
}

/** One worker as the supervisor sees it: the process, its line, and its pulse. */
export class WorkerProcess {
  readonly assignment: Assignment;
  pid: number | undefined;
  connections = 0;
  /** As of its last beat. */
  counters: Partial<Counters> = {};
  readonly #observer: WorkerObserver;
  readonly #handles: Descriptor[] = [];
  #child: ChildProcess | undefined;
  #line: Connection | undefined;
  /** Our end of the way that descriptors come back. Open only while the leader has not reported. */
  #rights: number | undefined;
  #failure: Failure | undefined;
  #stderr = '';
  #pulse: NodeJS.Timeout | undefined;
  #missedBeats = 0;

  constructor(assignment: Assignment, observer: WorkerObserver) {
    this.assignment = assignment;
    this.#observer = observer;
    this.#run()
      .catch((error): Failure => {
        this.kill();
        return { message: `The worker could not be started: ${explain(error)}`, status: 1 };
      })
      .then((failure) => {
        clearInterval(this.#pulse);
        this.#stopReceiving();
        this.#line?.destroy();
        observer.exited(failure);
      });
  }

  send(order: Order): void {
    this.#line?.write(`${JSON.stringify(order)}\n`);
  }

  kill(why?: string): void {
    if (why) this.#failure ??= { message: why, status: 1 };
    this.#child?.kill('SIGKILL');
  }

  async #run(): Promise<Failure> {
    const { child, briefing } = this.#spawn();
    this.#child = child;
    this.pid = child.pid;
    const exit = new Promise<string>((resolve, reject) => {
      child
        .on('error', reject)
        .on('exit', (code, signal) => resolve(signal ? `by ${signal}` : `with status ${code}`));
    });
    const [inbox, line] = [FD.briefing, FD.messages].map((fd) => child.stdio?.[fd]);
    if (!(inbox instanceof Duplex && line instanceof Duplex && child.stderr)) throw await exit;
    inbox.on('error', () => {}).end(JSON.stringify(briefing), () => inbox.destroy());
    if (child.stdout) this.#observer.output(child.stdout, 'stdout');
    this.#observer.output(child.stderr, 'stderr');
    child.stderr.on('data', (chunk) => {
      this.#stderr = (this.#stderr + chunk).slice(-STDERR_TAIL);
    });
    child.on('message', (_message, handle: unknown) => {
      if (!isDescriptor(handle)) return;
      this.#handles.push(handle);
      child.send('held');
    });
    this.#line = Connection.from(line, line);
    const stderrClosed = new Promise((resolve) => child.stderr?.once('close', resolve));
    const heard = Promise.all([this.#listen(this.#line, briefing.leader), stderrClosed]);
    const how = await exit;
    await Promise.race([heard, new Promise((resolve) => setTimeout(resolve, LAST_WORDS_MS))]);
    const lastWords = how.startsWith('by') ? '' : `\n${this.#stderr}`.trimEnd();
    return this.#failure ?? { message: `The worker ended ${how}.${lastWords}`, status: 1 };
  }

  #spawn(): { child: ChildProcess; briefing: Briefing } {
    const { command, release, generation, listeners, fallbackPorts, board } = this.assignment;
    const { manifest } = release;
    const briefing: Briefing = {
      version: HANDOFF_VERSION,
      generation,
      leader: !manifest,
      passing: hasSys() ? 'rights' : 'handles',
      slot: board?.slot,
      listeners: listeners.map(({ key, port }, index) => ({ fd: FD.firstListener + index, key, port })),
      fallbackPorts,
      memo: manifest?.memo ?? {},
      sources: release.changedSources(),
    };
    const replay =
      manifest && Object.keys(briefing.sources).length > 0 ? ['--import', manifest.replayUrl] : [];
    const [ours, theirs] = hasSys() ? openPair(SOCK.SEQPACKET) : [];
    this.#rights = ours;
    try {
      const child = spawn(
        process.execPath,
        [...replay, ...command.nodeFlags, release.script, ...command.args],
        {
          cwd: release.cwd,
          env: { ...process.env, [WORKER_VARIABLE]: '1' },
          stdio: [
            'ignore',
            process.stdout.isTTY ? 'inherit' : 'pipe',
            'pipe',
            'pipe',
            'pipe',
            theirs ?? (briefing.leader ? 'ipc' : 'ignore'),
            board?.fd ?? 'ignore',
            ...listeners.map(({ descriptor }) => descriptor.fd),
          ],
        },
      );
      return { child, briefing };
    } finally {
      if (theirs !== undefined) closeSync(theirs);
      if (!briefing.leader) this.#stopReceiving();
    }
  }

  async #listen(line: Connection, leader: boolean): Promise<void> {
    let trusted = leader;
    try {
      for (;;) {
        const text = await line
          .readLine({ maxBytes: trusted ? MAX_MANIFEST_BYTES : MAX_REPORT_BYTES })
          .catch((error) => {
            if (line.writable) throw error;
            return null;
          });
        if (text === null) return;
        const message = JSON.parse(text);
        if (trusted && message.type === 'bound') {
          trusted = false;
          this.#observer.bound(message, () => this.#receive());
          this.#stopReceiving();
        } else {
          this.#hear(asReport(message));
        }
      }
    } catch (error) {
      this.kill(explain(error));
    }
  }

  #hear(report: Report | undefined): void {
    if (report?.type === 'failed') this.#failure ??= report;
    if (report?.type === 'ready') this.#watchPulse();
    if (report) this.#observer.report(report);
    this.#missedBeats = 0;
  }

  // Counts our own ticks rather than reading a clock, so that a supervisor that was suspended kills nobody.
  #watchPulse(): void {
    const limit = this.assignment.release.manifest?.timeouts.stuckTimeout;
    if (!limit) return;
    this.#pulse ??= setInterval(() => {
      if (++this.#missedBeats * BEAT_SECONDS > limit + BEAT_SECONDS) {
        this.kill(`The worker was stuck for more than ${limit} s (stuckTimeout).`);
      }
    }, BEAT_SECONDS * 1000);
  }

  #receive(): Descriptor {
    const handle = this.#handles.shift();
    if (handle) return handle;
    const fd = receiveDescriptor(this.#rights ?? -1);
    return { fd, close: () => closeSync(fd) };
  }

  #stopReceiving(): void {
    if (this.#rights !== undefined) closeSync(this.#rights);
    this.#rights = undefined;
    for (const handle of this.#handles.splice(0)) handle.close();
    if (this.#child?.connected) this.#child.disconnect();
  }
}

function isDescriptor(handle: unknown): handle is Descriptor {
  return typeof handle === 'object' && handle !== null && 'fd' in handle && 'close' in handle;
}
