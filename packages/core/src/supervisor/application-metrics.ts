/** Combines the registries of all workers, past and present, into one text for Prometheus. */

import type { MetricReport, Sample } from '../generation/metrics-report.ts';

/** The most text that the totals may take. Each worker's last report has its own limit. */
const MAX_TOTALS_BYTES = 4 * 1024 * 1024;
/** What a metric or a series is taken to cost besides its text. */
const ENTRY_BYTES = 32;

interface Metric extends Omit<MetricReport, 'samples'> {
  /** The type, and a histogram's buckets. Values of different shapes cannot be added. */
  shape: string;
  /** By series, the values that only grow. They outlive the workers that counted them. */
  totals: Map<string, number>;
}

/** A worker's last values, by metric and then by series. */
type Readings = Map<Metric, Map<string, Reading>>;

interface Reading {
  value: number;
  grows: boolean;
}

export class ApplicationMetrics {
  readonly #metrics = new Map<string, Metric>();
  readonly #byWorker = new Map<number, Readings>();
  readonly #onDropped: (message: string) => void;
  #bytes = 0;

  constructor(onDropped: (message: string) => void) {
    this.#onDropped = onDropped;
  }

  /** Only the serving generation may change what a metric is. An older worker's values of another shape are ignored. */
  record(worker: number, reports: readonly MetricReport[], isServing: boolean): void {
    const readings: Readings = this.#byWorker.get(worker) ?? new Map();
    this.#byWorker.set(worker, readings);
    if (this.#bytes > MAX_TOTALS_BYTES * 0.75) this.#dropUnused();
    const reported = new Set<Metric>();
    for (const report of reports) {
      const metric = this.#metricFor(report, isServing);
      if (!metric) continue;
      reported.add(metric);
      readings.set(metric, this.#add(metric, report.samples, readings.get(metric)));
    }
    // A metric may be missing for its size, and come back. What it had counted must not be added again then.
    for (const [metric, series] of readings) {
      if (this.#metrics.get(metric.name) !== metric) readings.delete(metric);
      else if (!reported.has(metric)) for (const [key, { grows }] of series) if (!grows) series.delete(key);
    }
  }

  /** The worker's gauges no longer count. */
  forget(worker: number): void {
    this.#byWorker.delete(worker);
  }

  render(): string {
    const workers = [...this.#byWorker.values()];
    return [...this.#metrics.values()]
      .map((metric) => {
        const current = new Map<string, number[]>();
        for (const readings of workers)
          for (const [key, { value, grows }] of readings.get(metric) ?? [])
            if (!grows) current.set(key, [...(current.get(key) ?? []), value]);
        const combined = [...current].map(([key, values]) => [key, combine(metric, values)] as const);
        const lines = [...combined, ...metric.totals].map(
          ([key, value]) => `${metric.name}${key} ${value}\n`,
        );
        const head = `\n# HELP ${metric.name} ${escaped(metric.help)}\n# TYPE ${metric.name} ${metric.type}\n`;
        return lines.length > 0 ? head + lines.join('') : '';
      })
      .join('');
  }

  #metricFor({ samples, ...described }: MetricReport, isServing: boolean): Metric | undefined {
    if (described.aggregator === 'omit' || samples.length === 0) return undefined;
    const bounds = samples.flatMap(([suffix, { le }]) => (suffix === '_bucket' ? [le] : []));
    const shape = [described.type, ...new Set(bounds)].join(' ');
    const known = this.#metrics.get(described.name);
    if (known?.shape === shape) return known;
    if (known && !isServing) return undefined;
    if (known) this.#remove(known);
    const metric = { ...described, shape, totals: new Map() };
    if (!this.#reserve(metric, sizeOf(metric))) return undefined;
    this.#metrics.set(metric.name, metric);
    return metric;
  }

  /** Adds to the totals what has grown since the worker's last report. Returns its new readings. */
  #add(metric: Metric, samples: readonly Sample[], before?: Map<string, Reading>): Map<string, Reading> {
    const now = new Map<string, Reading>();
    for (const [suffix, labels, value] of samples)
      now.set(seriesKey(suffix, labels), { value, grows: metric.type === 'counter' || suffix !== '' });
    for (const [key, { value, grows }] of now) {
      const total = metric.totals.get(key);
      if (!grows) continue;
      if (total === undefined && !this.#reserve(metric, key.length + ENTRY_BYTES)) {
        // Readings outlast their report, so they must not hold what the totals had no room for.
        now.delete(key);
        continue;
      }
      // A sum falls with a negative observation, so it is its count that shows whether the application has reset it.
      const witness = key.replace(/^_sum/, '_count');
      const wasReset = (now.get(witness)?.value ?? 0) < (before?.get(witness)?.value ?? 0);
      const known = total === undefined || wasReset ? 0 : (before?.get(key)?.value ?? 0);
      metric.totals.set(key, (total ?? 0) + value - known);
    }
    return now;
  }

  #reserve({ name }: Metric, bytes: number): boolean {
    const fits = this.#bytes + bytes <= MAX_TOTALS_BYTES;
    if (fits) this.#bytes += bytes;
    else
      this.#onDropped(
        `Series of the metric ${name} are left out of /metrics, as those of all workers take more than ${MAX_TOTALS_BYTES / 2 ** 20} MiB. Give it fewer label values.`,
      );
    return fits;
  }

  /** Makes room by removing what no running worker has any more. */
  #dropUnused(): void {
    const workers = [...this.#byWorker.values()];
    for (const metric of this.#metrics.values()) {
      const users = workers.flatMap((readings) => readings.get(metric) ?? []);
      for (const key of metric.totals.keys()) {
        if (users.some((series) => series.has(key))) continue;
        metric.totals.delete(key);
        this.#bytes -= key.length + ENTRY_BYTES;
      }
      if (users.length === 0) this.#remove(metric);
    }
  }

  #remove(metric: Metric): void {
    this.#metrics.delete(metric.name);
    this.#bytes -= sizeOf(metric);
    for (const key of metric.totals.keys()) this.#bytes -= key.length + ENTRY_BYTES;
  }
}

function sizeOf({ name, help, shape }: Metric): number {
  return name.length + help.length + shape.length + ENTRY_BYTES;
}

/** Returns what follows the metric's name on a series' line. */
function seriesKey(suffix: string, labels: Record<string, string>): string {
  const pairs = Object.entries(labels)
    .map(([name, value]) => `${name}="${escaped(value).replaceAll('"', '\\"')}"`)
    .sort();
  return pairs.length > 0 ? `${suffix}{${pairs.join(',')}}` : suffix;
}

function escaped(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
}

function combine({ type, aggregator }: Metric, values: readonly number[]): number {
  const sum = values.reduce((total, value) => total + value, 0);
  // The quantiles of several workers cannot be made into one, but the highest of them is an upper bound.
  if (type === 'summary' || aggregator === 'max') return Math.max(...values);
  if (aggregator === 'min') return Math.min(...values);
  if (aggregator === 'first') return values[0] ?? 0;
  return aggregator === 'average' ? sum / values.length : sum;
}
