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

const libraries: (() => unknown)[] = [];

/** A package that the supervisor can mostly do without. */
export function library<T>(name: string): () => T {
  const load = lazy((): T => require(name));
  libraries.push(load);
  return load;
}

/** Before the first client: later there may be a chroot, or no descriptor to read a file with. */
export function loadLibraries(): void {
  for (const load of libraries) load();
}
