/** Tells a share of failures that says something about the code from one that a few clients or chance could make. */

export interface Tally {
  total: number;
  failed: number;
}

/** Fewer failures than this never count against the code. */
export const FEW_FAILURES = 3;
/** The code must fail this much more of its clients than expected. */
const MARGIN = 0.1;

/** One end of Wilson's score interval, `deviations` standard deviations below or above the observed share. */
function wilsonBound({ total, failed }: Tally, deviations: number): number {
  const [square, failures] = [deviations ** 2, Math.min(failed, total)];
  const spread = Math.sqrt((failures * (total - failures)) / total + square / 4);
  return (failures + square / 2 + deviations * spread) / (total + square);
}

/** Whether the true share of failures is beyond doubt a tenth or more above `expected`. */
export function failsClearlyMore(tally: Tally, expected = 0): boolean {
  return tally.failed >= FEW_FAILURES && tally.total > 0 && wilsonBound(tally, -3) > expected + MARGIN;
}

/** The largest share of failures that the tally makes plausible. With only a few failures it is 0. */
export function largestLikelyShare(tally: Tally): number {
  if (tally.failed < FEW_FAILURES) return 0;
  return tally.total > 0 ? wilsonBound(tally, 2) : 1;
}
