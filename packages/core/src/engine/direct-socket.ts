import type { Address } from '../address.ts';
import type { Intake } from '../protocol/protocol.ts';
import { errno, libc, systemError } from '../sys/libc.ts';
import { EPOLL, ERRNO } from '../sys/platform.ts';
import { Watch } from '../sys/poller.ts';
import type { BoundSocket, SocketPlan } from './engine.ts';

const REST_MS = 100;
const PASSING: readonly number[] = [ERRNO.AGAIN, ERRNO.INTR, ERRNO.CONNABORTED];

/** What the direct engine's stream and datagram listeners share: watching, pausing and closing. */
export abstract class DirectSocket implements BoundSocket {
  fd: number;
  readonly address: Address;
  protected readonly plan: SocketPlan;
  /** Set exactly while delivering. */
  protected intake: Intake | undefined;
  readonly #watch: Watch;
  #begin: (() => void) | undefined;
  #rest: NodeJS.Timeout | undefined;

  constructor(fd: number, plan: SocketPlan, begin: () => void) {
    this.fd = fd;
    this.plan = plan;
    this.address = plan.address;
    this.#begin = begin;
    this.#watch = new Watch(fd, this);
  }

  abstract onReady(): void;

  accept(intake: Intake): void {
    if (this.fd < 0) return;
    this.#begin?.();
    this.#begin = undefined;
    this.intake = intake;
    this.#watch.want(EPOLL.IN);
  }

  pause(): void {
    clearTimeout(this.#rest);
    this.intake = undefined;
    this.#watch.want(0);
  }

  // Only ever close: shutdown(2) would stop this socket in every process that shares it.
  close(): void {
    this.pause();
    if (this.fd >= 0) libc().close(this.fd);
    this.fd = -1;
  }

  /** After a failed call. Out of descriptors, the socket stays readable, so it must rest or it would spin. */
  protected failed(syscall: string): void {
    const number = errno();
    const { intake } = this;
    if (!intake || PASSING.includes(number)) return;
    this.pause();
    this.#rest = setTimeout(() => this.accept(intake), REST_MS);
    intake.error(systemError(syscall, number));
  }
}
