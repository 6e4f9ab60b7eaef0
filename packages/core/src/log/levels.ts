/** pino's numbers. */
export const levels = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60, silent: Infinity };

export type LevelName = keyof typeof levels;

export const NUMBERED_LEVELS: readonly LevelName[] = ['silent', 'warn', 'info', 'debug', 'trace'];

export function parseLevel(value: unknown): LevelName {
  const text = String(value).toLowerCase();
  const name = [...NUMBERED_LEVELS, 'error' as const, 'fatal' as const].find(
    (one, index) => one === text || (index < NUMBERED_LEVELS.length && String(index) === text),
  );
  if (!name) throw new Error(`it must be 0 to 4, or one of ${Object.keys(levels).join(', ')}`);
  return name;
}
