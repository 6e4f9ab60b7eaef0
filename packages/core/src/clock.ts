/** The process's age in tenths of a second. It is a small integer, so a connection stores it without an allocation. */
export function tenths(): number {
  return (process.uptime() * 10) | 0;
}
