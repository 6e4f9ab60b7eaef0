const IN_FLIGHT = 64;
const MILLISECONDS = 600;

/** Returns a line that says how many thousand calls were made in a second. */
export async function countIncrements(increment: () => Promise<number>): Promise<string> {
  const [first, began] = [await increment(), performance.now()];
  const lane = async (): Promise<void> => {
    while (performance.now() - began < MILLISECONDS) await increment();
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
  return `${((await increment()) - first) / (performance.now() - began)}\n`;
}
