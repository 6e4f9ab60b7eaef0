/** The loads that were measured on one machine. */
export interface Results {
  machine: string;
  tables: Table[];
}

/** One load's figures for each peer. */
export interface Table {
  title: string;
  unit: string;
  rows: Row[];
}

export interface Row {
  peer: string;
  /** One value for each round. */
  values: number[];
  /** The share of its core that the server used. If that is well under 1, something else set the pace. */
  busy?: number[];
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((one, other) => one - other);
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

/** Takes the ratio of each round first, because the machine's speed drifts. */
export function medianRatio(one: Row, other: Row): number {
  return median(one.values.map((value, round) => value / (other.values[round] ?? Number.NaN)));
}

export function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}
