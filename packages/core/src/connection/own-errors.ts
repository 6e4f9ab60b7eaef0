import { isError } from '../errors.ts';

/**
 * Remembers which connection raised an error. A code such as `ERR_READ_LIMIT` does not say that, and only an error of a
 * client's own connection can be that client's fault.
 */

/** A connection's reader stands for the connection here. */
const raisedBy = new WeakMap<object, WeakSet<Error>>();

/** Returns the error. */
export function markAsOwn<Thrown>(reader: object, error: Thrown): Thrown {
  if (isError(error)) raisedBy.set(reader, (raisedBy.get(reader) ?? new WeakSet<Error>()).add(error));
  return error;
}

export function isMarkedAsOwn(reader: object, error: Error): boolean {
  return raisedBy.get(reader)?.has(error) === true;
}
