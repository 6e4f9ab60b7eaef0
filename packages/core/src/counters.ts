/** One server's counts in one process. They are plain numbers, so counting is cheap; the supervisor sums them. */
export function createCounters() {
  return {
    connections: 0,
    datagrams: 0,
    bytesReceived: 0,
    bytesSent: 0,
    bytesUndelivered: 0,
    bytesSkipped: 0,
    recordsSkipped: 0,
    connectionsMoved: 0,
    tlsFallbacks: 0,
    messagesDropped: 0,
    messageGaps: 0,
    claimsTakenOver: 0,
    jobRuns: 0,
    jobRunsSkipped: 0,
    repliesDropped: 0,
    handlerErrors: 0,
    filteredLines: 0,
    logRecordsDropped: 0,
    metricsDropped: 0,
    refusedByRule: 0,
    refusedByLookup: 0,
    refusedByHook: 0,
    refusedByLimit: 0,
    refusedByProxy: 0,
    refusedByHandshake: 0,
    lostByExit: 0,
    lostByDrain: 0,
    lostByStop: 0,
    lostByMove: 0,
    lostByRelay: 0,
    lostByLease: 0,
    lostByCipher: 0,
  };
}

export type Counters = ReturnType<typeof createCounters>;
export type Refusal = Extract<keyof Counters, `refusedBy${string}`>;
/** A way in which we end a client that did nothing wrong. */
export type Loss = Extract<keyof Counters, `lostBy${string}`>;

export function counterNames(counters: Counters): (keyof Counters)[] {
  // `Object.keys` returns plain strings, but these are the keys of `Counters`.
  return Object.keys(counters) as (keyof Counters)[];
}

/** `refusedByRule` is `rule` in the log, the `denied` event and the metrics. `lostByDrain` is `drain`. */
export function reasonOf(counter: string): string {
  return counter.replace(/^(refused|lost)By/, '').toLowerCase();
}

export function lossNames(counters: Counters): Loss[] {
  return counterNames(counters).filter((name): name is Loss => name.startsWith('lostBy'));
}

/** Returns the clients that have been lost since `before`, by reason. It is undefined if there are none. */
export function lossesIn(counters: Counters, before?: Counters): Record<string, number> | undefined {
  const losses = lossNames(counters)
    .map((name) => [reasonOf(name), counters[name] - (before?.[name] ?? 0)] as const)
    .filter(([, count]) => count > 0);
  return losses.length > 0 ? Object.fromEntries(losses) : undefined;
}

export function describeLosses(losses: Record<string, number>): string {
  return Object.entries(losses)
    .map(([reason, count]) => `${count} (${reason})`)
    .join(', ');
}
