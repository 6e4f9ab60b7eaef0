import type { ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import { Duplex, type Readable } from 'node:stream';
import { settlesWithin } from '../clock.ts';
import type { Connection } from '../connection/connection.ts';
import { connectionOver, internalLink } from '../connection/control.ts';
import type { Counters } from '../counters.ts';
import { explain } from '../errors.ts';
import { FD } from '../generation/bootstrap.ts';
import {
  type Build,
  HEARTBEAT_SECONDS,
  type Heartbeat,
  MAX_MESSAGE_BYTES,
  type Manifest,
  type SupervisorMessage,
  type WorkerMessage,
} from '../generation/messages.ts';
import { isLinkPacket, LinkChannel, type LinkPacket } from '../move/link-channel.ts';
import { receiveDescriptors, sendDescriptors } from '../sys/rights.ts';
import { isSocketHandle } from '../transport/descriptor.ts';
import { StreamTransport } from '../transport/stream-transport.ts';
import { checkMessage } from './check-message.ts';
import type { Descriptor } from './listener-fds.ts';
import type { Failure } from './pool-state.ts';
import { type Assignment, bootstrapFor, spawnWorker, type WorkerSockets } from './spawn-worker.ts';

const MAX_MANIFEST_BYTES = 256 * 1024 * 1024;
const STDERR_TAIL = 4096;
/** How long to wait for a dead worker's last output. A program that it started may hold its pipes open for ever. */
const FINAL_OUTPUT_MS = 200;

export interface WorkerObserver {
  /** `receive` returns the new descriptors, one at each call and in order. */
  bound(manifest: Manifest, receive: () => Descriptor): void;
  report(report: WorkerMessage): void;
  output(stream: Readable, name: 'stdout' | 'stderr'): void;
  /** Without koffi, the worker has sent something on a link to another. The observer owns the handle. */
  linkPacket(packet: LinkPacket, handle: unknown): void;
  /** The worker has begun to use the cluster. */
  joinedHub(link: Connection): void;
  exited(failure: Failure): void;
}

/** One worker as the supervisor sees it: the process, its messages and its heartbeat. */
export class WorkerProcess {
  readonly assignment: Assignment;
  pid: number | undefined;
  /** Its last heartbeat. */
  beat: Heartbeat | undefined;
  /** A worker of version 0.1 does not say. */
  build: Build | undefined;
  /** How its process ended, as in "by SIGKILL". */
  ending = 'before it started';
  exitedCleanly = false;
  /** The worker's counters, as of its last heartbeat. */
  counters: Partial<Counters> = {};
  readonly clientsByListener: Map<string, number> = new Map();
  readonly backendFailures: Map<string, number> = new Map();
  /** It is set while a worker without koffi can be linked to others. */
  linkChannel: LinkChannel | undefined;
  readonly #observer: WorkerObserver;
  /** Descriptors that have arrived and are not claimed yet. */
  readonly #handles: Descriptor[] = [];
  /** The source files that it was given in place of the disk's. */
  #replayed: string[] = [];
  #child: ChildProcess | undefined;
  #link: Connection | undefined;
  readonly #sockets: WorkerSockets = {};
  #hubSocket: Duplex | undefined;
  #failure: Failure | undefined;
  #killedFor: string | undefined;
  #stderr = '';
  #heartbeatTimer: NodeJS.Timeout | undefined;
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
        clearInterval(this.#heartbeatTimer);
        this.#stopReceiving();
        this.linkChannel?.withdrawSockets();
        this.linkChannel = undefined;
        this.#link?.destroy();
        this.#hubSocket?.destroy();
        this.#close('links');
        this.#close('lifeline');
        observer.exited(failure);
      });
  }

  /** Whether a source file changed after its spawn, so that it may have loaded the disk's text. */
  get mayBeStale(): boolean {
    return Object.keys(this.assignment.snapshot.changedSources()).some(
      (path) => !this.#replayed.includes(path),
    );
  }

  send(message: SupervisorMessage): void {
    this.#link?.write(`${JSON.stringify(message)}\n`);
  }

  /** Sends it copies of a link's descriptors. Returns false if it is not taking them. */
  sendLink(fds: readonly number[]): boolean {
    try {
      sendDescriptors(this.#sockets.links ?? -1, fds);
      return true;
    } catch {
      return false;
    }
  }

  kill(why?: string): void {
    this.#killedFor ??= why;
    if (why) this.#failure ??= { message: why, status: 1 };
    this.#child?.kill('SIGKILL');
  }

  async #run(): Promise<Failure> {
    const bootstrap = bootstrapFor(this.assignment);
    this.#replayed = Object.keys(bootstrap.sources);
    const child = spawnWorker(this.assignment, this.#replayed.length > 0, this.#sockets);
    if (!bootstrap.leader) this.#stopReceiving();
    this.#child = child;
    this.pid = child.pid;
    if (!bootstrap.leader) this.#settleChannel(this.assignment.snapshot.manifest);
    const exit = new Promise<string>((resolve, reject) => {
      child
        .on('error', reject)
        .on('exit', (code, signal) => resolve(signal ? `by ${signal}` : `with status ${code}`));
    });
    const [bootstrapPipe, link] = [FD.bootstrap, FD.messages].map((fd) => child.stdio?.[fd]);
    if (!(bootstrapPipe instanceof Duplex && link instanceof Duplex && child.stderr)) throw await exit;
    bootstrapPipe.on('error', () => {}).end(JSON.stringify(bootstrap), () => bootstrapPipe.destroy());
    if (child.stdout) this.#observer.output(child.stdout, 'stdout');
    this.#observer.output(child.stderr, 'stderr');
    child.stderr.on('data', (chunk) => {
      this.#stderr = (this.#stderr + chunk).slice(-STDERR_TAIL);
    });
    child.on('message', (message, handle: unknown) => {
      if (isLinkPacket(message)) this.#observer.linkPacket(message, handle);
      else if (isSocketHandle(handle) && this.linkChannel) handle.close();
      else if (isSocketHandle(handle)) {
        this.#handles.push(handle);
        child.send('held');
      }
    });
    this.#awaitHubUse(child.stdio[bootstrap.hubFd ?? -1]);
    this.#link = connectionOver(link, link);
    const stderrClosed = new Promise((resolve) => child.stderr?.once('close', resolve));
    const heard = Promise.all([this.#listen(this.#link, bootstrap.leader), stderrClosed]);
    const how = await exit;
    this.ending = this.#killedFor ? `${how}. ${this.#killedFor.replace(/\.$/, '')}` : how;
    this.exitedCleanly = child.exitCode === 0;
    await settlesWithin(heard, FINAL_OUTPUT_MS);
    const stderrTail = how.startsWith('by') ? '' : `\n${this.#stderr}`.trimEnd();
    return this.#failure ?? { message: `The worker ended ${how}.${stderrTail}`, status: 1 };
  }

  #awaitHubUse(socket: unknown): void {
    if (!(socket instanceof Duplex)) return;
    this.#hubSocket = socket;
    socket
      .on('error', () => {})
      .once('data', (chunk) => {
        socket.pause().unshift(chunk);
        this.#observer.joinedHub(internalLink(new StreamTransport(socket, {})));
      });
  }

  async #listen(link: Connection, leader: boolean): Promise<void> {
    let trusted = leader;
    try {
      for (;;) {
        const text = await link
          .readLine({ maxBytes: trusted ? MAX_MANIFEST_BYTES : MAX_MESSAGE_BYTES })
          .catch((error) => {
            if (link.writable) throw error;
            return null;
          });
        if (text === null) return;
        const message = JSON.parse(text);
        if (trusted && message.type === 'bound') {
          trusted = false;
          this.#observer.bound(message, () => this.#receive());
          this.#stopReceiving();
          this.#settleChannel(message);
        } else {
          this.#onMessage(checkMessage(message));
        }
      }
    } catch (error) {
      this.kill(explain(error));
    }
  }

  #onMessage(report: WorkerMessage | undefined): void {
    if (report?.type === 'failed') this.#failure ??= report;
    if (report?.type === 'ready') {
      this.build = report.build;
      this.#watchHeartbeat();
    }
    if (report) this.#observer.report(report);
    this.#missedBeats = 0;
  }

  // Counts our own ticks rather than reading a clock, so that a supervisor that was suspended kills nobody.
  #watchHeartbeat(): void {
    const limit = this.assignment.snapshot.manifest?.timeouts.stuckTimeout;
    if (!limit) return;
    this.#heartbeatTimer ??= setInterval(() => {
      if (++this.#missedBeats * HEARTBEAT_SECONDS > limit + HEARTBEAT_SECONDS) {
        this.kill(`The worker was stuck for more than ${limit} s (stuckTimeout).`);
      }
    }, HEARTBEAT_SECONDS * 1000);
  }

  #receive(): Descriptor {
    for (;;) {
      const next = this.#handles.shift();
      if (next) return next;
      for (const fd of receiveDescriptors(this.#sockets.descriptors ?? -1))
        this.#handles.push({ fd, close: () => closeSync(fd) });
    }
  }

  #close(name: keyof WorkerSockets): void {
    const fd = this.#sockets[name];
    this.#sockets[name] = undefined;
    if (fd !== undefined) closeSync(fd);
  }

  #stopReceiving(): void {
    this.#close('descriptors');
    for (const handle of this.#handles.splice(0)) handle.close();
  }

  /** Node's IPC channel has brought the listeners. From now on it carries links, or else it is closed. */
  #settleChannel(manifest: Manifest | undefined): void {
    const child = this.#child;
    if (!child?.connected) return;
    if (manifest?.keepsChannel) this.linkChannel = new LinkChannel(child, (handle) => handle.close());
    else child.disconnect();
  }
}
