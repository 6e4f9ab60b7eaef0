import { createRequire } from 'node:module';

export const require: NodeJS.Require = createRequire(import.meta.url);

/** Puts off a costly `require` or set-up until something needs it, to keep the start short. */
export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}
