import { type Connection, Pipe, type PumpOutput, type Side } from '@portwright/core';
import type { Backend } from './backend.ts';
import type { LineFilter, PartialLine } from './line-filter.ts';

export interface SavedLineSession {
  backend: Connection;
  /** The line that each side was in the middle of, if it was. */
  lines: Record<Side, PartialLine | undefined>;
}

/** With `needed`, it makes a filter even for a side that has no rules. */
export type MakeFilter = (side: Side, output: PumpOutput, needed: boolean) => LineFilter | undefined;

/** A plain wrapper's session: a pipe with a line filter for each side that has rules. */
export class LineSession {
  readonly pipe: Pipe;
  readonly #backend: Connection;
  readonly #filters: Partial<Record<Side, LineFilter | undefined>> = {};

  constructor(
    client: Connection,
    backend: Backend,
    makeFilter: MakeFilter,
    halfCloseSeconds: number,
    saved: SavedLineSession | undefined,
  ) {
    this.#backend = backend.connection;
    this.pipe = new Pipe(client, backend.connection, {
      halfCloseSeconds,
      backendGone: () => backend.gone(),
      inMidLine: saved && ((side) => saved.lines[side] !== undefined),
      makeFilter: (side, output) => {
        const line = saved?.lines[side];
        const filter = makeFilter(side, output, line?.kind === 'held');
        if (line) filter?.continueLine(line);
        this.#filters[side] = filter;
        return filter;
      },
    });
  }

  save(): SavedLineSession {
    const lineOf = (side: Side): PartialLine | undefined =>
      this.#filters[side]?.heldLine ?? (this.pipe.inMidLine(side) ? { kind: 'passed' } : undefined);
    return { backend: this.#backend, lines: { client: lineOf('client'), backend: lineOf('backend') } };
  }
}
