import { realTime } from '@portwright/core';

/** A worker that has not renewed its lease for this long is taken for dead. It renews it every second. */
export const LEASE_MS = 10_000;
/** After Redis has been away or has refused writes, every worker gets this long to renew its lease. */
const GRACE_MS = 3000;

/** Decides whether this worker may take another for dead. An outage of Redis lets all leases run out at once. */
export class LeaseGrace {
  #usableSince: number | undefined;

  get isOver(): boolean {
    return this.#usableSince !== undefined && realTime() - this.#usableSince >= GRACE_MS;
  }

  note({ takesWrites }: { takesWrites: boolean }): void {
    this.#usableSince = takesWrites ? (this.#usableSince ?? realTime()) : undefined;
  }
}
