import { Counter, Gauge, Registry } from 'prom-client';
import { type Counters, counterNames, lossNames, reasonOf } from '../counters.ts';
import { LoopDelay } from '../generation/loop-delay.ts';
import type { Log } from '../log/log.ts';
import { MetricsCollector } from './metrics-collector.ts';
import type { Supervisor } from './supervisor.ts';

const TOTALS: [name: string, help: string, counter: keyof Counters][] = [
  ['connections', 'Connections accepted.', 'connections'],
  ['datagrams', 'Datagrams received.', 'datagrams'],
  ['received_bytes', 'Bytes received from clients.', 'bytesReceived'],
  ['sent_bytes', 'Bytes sent to clients.', 'bytesSent'],
  ['undelivered_bytes', 'Output of closing connections that their peers never took.', 'bytesUndelivered'],
  ['skipped_records', 'Lines and frames that were skipped for their size.', 'recordsSkipped'],
  ['skipped_bytes', 'Input that a codec skipped to find the next frame.', 'bytesSkipped'],
  ['dropped_replies', 'Datagram replies that could not be sent.', 'repliesDropped'],
  ['moved_connections', 'Connections that moved to another worker.', 'connectionsMoved'],
  ['cluster_dropped_messages', 'Messages that did not reach the hub, or a worker.', 'messagesDropped'],
  ['cluster_gaps', 'Times that a worker may have missed messages.', 'messageGaps'],
  [
    'cluster_takeovers',
    'Connections that were closed because another took over their claim.',
    'claimsTakenOver',
  ],
  ['cluster_job_runs', 'Runs of jobs that have begun.', 'jobRuns'],
  ['cluster_skipped_job_runs', 'Intervals in which a job did not run.', 'jobRunsSkipped'],
  [
    'tls_fallbacks',
    'TLS connections that node:tls served, although sslRecordLayer is direct.',
    'tlsFallbacks',
  ],
  ['handler_errors', 'Errors thrown by handlers and hooks.', 'handlerErrors'],
  ['filtered_lines', 'Lines that a wrapper did not pass as they were.', 'filteredLines'],
  ['dropped_log_records', 'Log records that could not be written.', 'logRecordsDropped'],
  ['dropped_metrics', "Times that some of the application's metrics were left out.", 'metricsDropped'],
];

/**
 * Returns a function that renders the current figures. All our label values are fixed here, so no peer can add a series.
 */
export function createMetrics(
  supervisor: Supervisor,
  log: Log,
): () => Promise<{ type: string; text: string }> {
  const { counters } = supervisor;
  const registry = new Registry();
  const application = new MetricsCollector(supervisor, log);
  const ownDelay = new LoopDelay();
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name: `portwright_${name}_total`, help, labelNames, registers: [registry] });
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name: `portwright_${name}`, help, labelNames, registers: [registry] });

  const totals = TOTALS.map(([name, help, source]) => ({ metric: counter(name, help), source }));
  const refusals = counter('refusals', 'Clients refused.', 'reason');
  const losses = counter('lost_clients', 'Clients that were ended through no fault of their own.', 'reason');
  const clients = counter(
    'listener_clients',
    'Connections and datagrams of each named listener.',
    'listener',
  );
  const drops = counter(
    'kernel_dropped_datagrams',
    'Datagrams that the kernel dropped before we read them.',
    'listener',
    'address',
  );
  const reloads = counter('reloads', 'Reloads.', 'outcome');
  const restarts = counter('worker_restarts', 'Workers that ended unasked.');
  const open = gauge('open_connections', 'Connections being served.');
  const relayed = gauge('relayed_connections', 'Connections whose TLS an old worker relays.');
  const workers = gauge('workers', 'Worker processes, draining ones included.');
  const memory = gauge(
    'resident_memory_bytes',
    'The resident size of the supervisor, and of all workers together.',
    'role',
  );
  const largest = gauge('largest_worker_memory_bytes', 'The resident size of the largest worker.');
  const delay = gauge(
    'event_loop_delay_seconds',
    'The longest delay of the last 15 to 30 seconds, in the supervisor and in any worker.',
    'role',
  );
  const expiry = gauge(
    'certificate_expiry_timestamp_seconds',
    'When the first certificate or revocation list in a file expires.',
    'file',
  );
  const backendUp = gauge(
    'backend_up',
    "0 if the last attempt to reach a wrapper's backend failed, and else 1.",
    'backend',
  );
  const backendFailures = counter(
    'backend_failures',
    "Failed attempts to reach a wrapper's backend.",
    'backend',
  );
  const cluster = [
    [gauge('cluster_topics', 'Topics that have a subscriber.'), 'topics'],
    [gauge('cluster_prefixes', 'Prefixes that have a subscriber.'), 'prefixes'],
    [gauge('cluster_claims', 'Names that a connection holds.'), 'claims'],
    [gauge('cluster_claim_bytes', 'The size of the claims, as their limit counts it.'), 'claimBytes'],
    [gauge('cluster_jobs', 'Jobs that have been set up with every().'), 'jobs'],
    [gauge('cluster_subscribers', 'Subscriptions.'), 'subscribers'],
    [gauge('cluster_store_keys', 'Keys in the store.'), 'storeKeys'],
    [gauge('cluster_store_bytes', 'The size of the store, as maxStoreBytes counts it.'), 'storeBytes'],
  ] as const;
  for (const outcome of ['success', 'failure']) reloads.inc({ outcome }, 0);

  supervisor.events.on('milestone', (milestone) => {
    if (milestone.type === 'crashed' || milestone.type === 'died') restarts.inc();
    if ((milestone.type === 'settled' || milestone.type === 'discarded') && milestone.generation > 1) {
      reloads.inc({ outcome: milestone.type === 'settled' ? 'success' : 'failure' });
    }
  });

  return async () => {
    const applicationText = await application.collect();
    const status = await supervisor.status();
    const sizes = status.workers.map((worker) => worker.memory ?? 0);
    memory.set({ role: 'supervisor' }, status.memory ?? 0);
    memory.set(
      { role: 'workers' },
      sizes.reduce((sum, size) => sum + size, 0),
    );
    largest.set(Math.max(0, ...sizes));
    delay.set({ role: 'supervisor' }, ownDelay.seconds);
    delay.set(
      { role: 'workers' },
      Math.max(0, ...[...supervisor.workers.values()].map(({ beat }) => beat?.loopDelay ?? 0)),
    );
    open.set(status.workers.reduce((sum, worker) => sum + worker.connections, 0));
    workers.set(status.workers.length);
    for (const [metric, source] of cluster) metric.set(status.cluster?.[source] ?? 0);
    for (const { metric, source } of totals) {
      metric.reset();
      metric.inc(counters[source]);
    }
    for (const metric of [refusals, losses, clients, drops, backendUp, backendFailures]) metric.reset();
    for (const { name: backend, state, failures } of status.backends ?? []) {
      backendUp.set({ backend }, state === 'down' ? 0 : 1);
      backendFailures.inc({ backend }, failures);
    }
    for (const [listener, count] of supervisor.clientsByListener) clients.inc({ listener }, count);
    for (const { name = '', address, drops: count } of status.listeners)
      if (count !== undefined) drops.inc({ listener: name, address }, count);
    for (const name of counterNames(counters)) {
      if (name.startsWith('refusedBy')) refusals.inc({ reason: reasonOf(name) }, counters[name]);
    }
    for (const name of lossNames(counters)) losses.inc({ reason: reasonOf(name) }, counters[name]);
    relayed.set(status.workers.reduce((sum, worker) => sum + (worker.relayed ?? 0), 0));
    expiry.reset();
    const dates = supervisor.manifest?.certificates?.flatMap((set) => set.dates) ?? [];
    // The earliest date of a file is set last, and stays.
    for (const { file, notAfter } of dates.sort((one, other) => other.notAfter - one.notAfter))
      expiry.set({ file }, notAfter / 1000);
    return { type: registry.contentType, text: (await registry.metrics()) + applicationText };
  };
}
