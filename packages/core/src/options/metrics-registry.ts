/** The part of a prom-client `Registry` that we use. A registry from any copy of that package will do. */
export interface MetricsRegistry {
  getMetricsAsJSON(): Promise<unknown>;
}
