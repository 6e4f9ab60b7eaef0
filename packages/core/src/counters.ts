/** This process's counts. Plain numbers, so counting costs a worker nothing; the supervisor sums them. */
export const counters = {
  connections: 0,
  datagrams: 0,
  bytesReceived: 0,
  bytesSent: 0,
  repliesDropped: 0,
  handlerErrors: 0,
  filteredLines: 0,
  logRecordsDropped: 0,
  refusedByRule: 0,
  refusedByLookup: 0,
  refusedByHook: 0,
  refusedByLimit: 0,
  refusedByProxy: 0,
  refusedByHandshake: 0,
};

export type Counters = typeof counters;
export type Refusal = Extract<keyof Counters, `refusedBy${string}`>;

// Object.keys forgets the names' type.
export const counterNames = Object.keys(counters) as (keyof Counters)[];

export function reasonOf(refusal: string): string {
  return refusal.replace('refusedBy', '').toLowerCase();
}
