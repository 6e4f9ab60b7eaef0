/** How an application's own metrics travel from a worker to the supervisor. */

export const METRIC_TYPES = ['counter', 'gauge', 'histogram', 'summary'] as const;
/** How prom-client lets a gauge say what to make of several workers' values. */
export const AGGREGATORS = ['sum', 'min', 'max', 'average', 'first', 'omit'] as const;
export const METRIC_NAME: RegExp = /^(?!portwright_)[a-zA-Z_:][a-zA-Z0-9_:]*$/;
export const LABEL_NAME: RegExp = /^[a-zA-Z_][a-zA-Z0-9_]*$/;
/** The most that one worker sends of its registry, as JSON. */
export const MAX_REPORT_BYTES: number = 768 * 1024;

/** What may follow the metric's name in the name of a series. */
export const SUFFIXES = ['', '_bucket', '_sum', '_count'] as const;

export type Sample = [suffix: (typeof SUFFIXES)[number], labels: Record<string, string>, value: number];

export interface MetricReport {
  name: string;
  help: string;
  type: (typeof METRIC_TYPES)[number];
  aggregator: (typeof AGGREGATORS)[number];
  samples: Sample[];
}

export interface MetricsMessage {
  type: 'metrics';
  metrics: MetricReport[];
  /** The application has finished, so its gauges no longer count. */
  last: boolean;
}
