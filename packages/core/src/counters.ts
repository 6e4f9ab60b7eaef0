/** One server's counts in one process. They are plain numbers, so counting is cheap; the supervisor sums them. */
export function createCounters() {
  return {
    connections: 0,
    datagrams: 0,
    bytesReceived: 0,
    bytesSent: 0,
    bytesUndelivered: 0,
    connectionsMoved: 0,
    messagesDropped: 0,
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
}

export type Counters = ReturnType<typeof createCounters>;
export type Refusal = Extract<keyof Counters, `refusedBy${string}`>;

export function counterNames(counters: Counters): (keyof Counters)[] {
  // `Object.keys` returns plain strings, but these are the keys of `Counters`.
  return Object.keys(counters) as (keyof Counters)[];
}

/** `refusedByRule` is `rule` in the log, the `denied` event and the metrics. */
export function reasonOf(refusal: string): string {
  return refusal.replace('refusedBy', '').toLowerCase();
}
