import type { Address } from '../address.ts';
import type { Intake } from '../protocol/protocol.ts';
import { errno, systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import { closeSocket } from '../sys/socket.ts';
import { scheduler } from '../transport/scheduler.ts';
import type { BoundSocket, SocketPlan } from './engine.ts';

const RETRY_MS = 100;
const TRANSIENT: readonly number[] = [ERRNO.AGAIN, ERRNO.INTR, ERRNO.CONNABORTED];

/** What the direct engine's stream and datagram listeners share: watching, pausing and closing. */
export abstract class DirectSocket implements BoundSocket {
  fd: number;
  readonly address: Address;
  protected readonly plan: SocketPlan;
  /** It is set only while the socket is delivering clients. */
  protected intake: Intake | undefined;
  readonly #watch: Watch;
  readonly reconfigure: () => void;
  #configured = false;
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(fd: number, plan: SocketPlan, configure: () => void) {
    this.fd = fd;
    this.plan = plan;
    this.address = plan.address;
    this.reconfigure = configure;
    this.#watch = new Watch(scheduler().poller, fd, this);
  }

  abstract onReady(): void;

  accept(intake: Intake): void {
    if (this.fd < 0) return;
    if (!this.#configured) this.reconfigure();
    this.#configured = true;
    this.intake = intake;
    this.#watch.want(EPOLL.IN);
  }

  pause(): void {
    clearTimeout(this.#retryTimer);
    this.intake = undefined;
    this.#watch.want(0);
  }

  // This must not call shutdown(2), which would stop the socket in every process that shares it.
  close(): void {
    this.pause();
    if (this.fd >= 0) closeSocket(this.fd);
    this.fd = -1;
  }

  /** Handles a failed call. Without a free descriptor the socket stays readable, so we pause rather than spin. */
  protected failed(syscall: string, number: number = errno()): void {
    const { intake } = this;
    if (!intake || TRANSIENT.includes(number)) return;
    this.pause();
    this.#retryTimer = setTimeout(() => this.accept(intake), RETRY_MS);
    intake.error(systemError(syscall, number));
  }
}
