import type { PumpOutput } from '@portwright/core';
import { LineFilter, type LineRules, type OnFiltered, type PartialLine } from './line-filter.ts';

const NOWHERE: PumpOutput = { forward() {}, reply() {} };

interface Reports {
  /** This can only be for a line that began under enforced rules, and has already lost a part. */
  filtered: OnFiltered;
  wouldFilter: OnFiltered;
  failed(error: unknown): void;
}

/** For `warnOnly`: passes every byte on at once, and runs the real rules on the same input with no effect. */
export class WarningFilter extends LineFilter {
  readonly #failed: Reports['failed'];
  /** It is undefined once the rules would have ended the connection. */
  #trial: LineFilter | undefined;

  constructor(
    rules: LineRules,
    test: ((line: string) => unknown) | undefined,
    output: PumpOutput,
    reports: Reports,
  ) {
    super({ ...rules, maxLineLength: 0 }, undefined, output, reports.filtered);
    this.#trial = new LineFilter(rules, test, NOWHERE, reports.wouldFilter);
    this.#failed = reports.failed;
  }

  override continueLine(line: PartialLine): void {
    this.#trial?.continueLine(line);
    super.continueLine(line);
  }

  override push(chunk: Buffer): Promise<void> | undefined {
    // Without a test, the filter that passes the bytes never has to wait.
    super.push(chunk);
    return this.#watch(this.#trial?.push(chunk));
  }

  override end(): Promise<void> | undefined {
    super.end();
    return this.#watch(this.#trial?.end());
  }

  #watch(verdicts: Promise<void> | undefined): Promise<void> | undefined {
    if (this.#trial?.closed) this.#trial = undefined;
    return verdicts?.catch((error) => {
      this.#trial = undefined;
      this.#failed(error);
    });
  }
}
