import { settlesWithin } from '../clock.ts';
import type { Counters } from '../counters.ts';
import { messageOf, quote } from '../errors.ts';
import {
  AGGREGATORS,
  LABEL_NAME,
  MAX_REPORT_BYTES,
  METRIC_NAME,
  METRIC_TYPES,
  type MetricReport,
  type MetricsMessage,
  type Sample,
  SUFFIXES,
} from '../generation/metrics-report.ts';
import type { Log } from '../log/log.ts';
import type { MetricsRegistry } from '../options/metrics-registry.ts';

/** How long the registry's `collect` functions may take. */
const COLLECT_MS = 5000;
const LAST_COLLECT_MS = 1000;

/** One metric, as prom-client describes it. */
interface Described {
  name: string;
  help: string;
  type: string;
  aggregator?: string;
  values: { metricName?: string; labels: object; value: number }[];
}

interface ReaderOwner {
  readonly log: Log;
  readonly counters: Counters;
  send(message: MetricsMessage): void;
}

/** Reads the application's `metricsRegistry` for the supervisor. */
export class RegistryReader {
  readonly #registry: MetricsRegistry;
  readonly #owner: ReaderOwner;
  #state: 'idle' | 'reading' | 'finished' = 'idle';

  constructor(registry: MetricsRegistry, owner: ReaderOwner) {
    this.#registry = registry;
    this.#owner = owner;
  }

  /** A request that comes during a reading is answered by that one. */
  async report(): Promise<void> {
    if (this.#state !== 'idle') return;
    this.#state = 'reading';
    const metrics = await this.#read(COLLECT_MS);
    if (this.#state !== 'reading') return;
    this.#state = 'idle';
    if (metrics) this.#owner.send({ type: 'metrics', metrics, last: false });
  }

  /** Sends what has been counted since the last scrape, before the worker exits. */
  async finish(): Promise<void> {
    if (this.#state === 'finished') return;
    this.#state = 'finished';
    this.#owner.send({ type: 'metrics', metrics: (await this.#read(LAST_COLLECT_MS)) ?? [], last: true });
  }

  async #read(milliseconds: number): Promise<MetricReport[] | undefined> {
    try {
      const reading = this.#registry.getMetricsAsJSON();
      const settled = reading.catch(() => {});
      if (!(await settlesWithin(settled, milliseconds)))
        throw new Error(`its collect functions took more than ${milliseconds / 1000} s`);
      // prom-client documents this form, and a registry that has another makes us throw.
      return this.#withinLimit(((await reading) as Described[]).flatMap((one) => this.#convert(one) ?? []));
    } catch (error) {
      return this.#drop('reading', `Cannot read the metricsRegistry: ${quote(messageOf(error))}.`);
    }
  }

  #convert({ name, help, values, ...metric }: Described): MetricReport | undefined {
    const type = METRIC_TYPES.find((one) => one === metric.type);
    const samples = values
      .filter(({ value }) => Number.isFinite(value))
      .map(({ metricName, labels, value }): Sample => {
        const suffix = SUFFIXES.find((one) => metricName === name + one) ?? '';
        const texts = Object.entries(labels).map(([label, text]) => [label, String(text)]);
        return [suffix, Object.fromEntries(texts), value];
      });
    const hasValidLabels = samples.every(([, labels]) =>
      Object.keys(labels).every((one) => LABEL_NAME.test(one)),
    );
    if (type && METRIC_NAME.test(name) && hasValidLabels) {
      const aggregator = AGGREGATORS.find((one) => one === metric.aggregator) ?? 'sum';
      return { name, help: String(help), type, aggregator, samples };
    }
    const message = `The metric ${quote(name)} is left out of /metrics. Its type, its name or a label's name is not valid, or its name begins with portwright_.`;
    return this.#drop('name', message);
  }

  /** The smallest metrics are kept, so that one with too many labels does not crowd the others out. */
  #withinLimit(metrics: readonly MetricReport[]): MetricReport[] {
    let room = MAX_REPORT_BYTES;
    return metrics
      .map((metric) => ({ metric, bytes: Buffer.byteLength(JSON.stringify(metric)) + 1 }))
      .sort((one, other) => one.bytes - other.bytes)
      .flatMap(({ metric, bytes }) => {
        room -= bytes;
        if (room >= 0) return metric;
        const message = `The metric ${quote(metric.name)} is not sent to /metrics, as its ${metric.samples.length} series take the registry beyond ${MAX_REPORT_BYTES / 1024} KiB. Give it fewer label values.`;
        return this.#drop('size', message) ?? [];
      });
  }

  #drop(kind: string, message: string): undefined {
    this.#owner.counters.metricsDropped++;
    this.#owner.log.warnRarely(`metrics ${kind}`, message);
  }
}
