import { inspect, types } from 'node:util';

/** Every error code, with the exit status it gives a command: 2 for a wrong configuration, else 1. */
export const exitStatuses = {
  ERR_PORT_STRING: 2,
  ERR_UNKNOWN_SERVICE: 2,
  ERR_UNKNOWN_OPTION: 2,
  ERR_INVALID_OPTION: 2,
  ERR_MISSING_OPTION: 2,
  ERR_CONFLICTING_OPTIONS: 2,
  ERR_CONF_FILE: 2,
  ERR_UNKNOWN_PROTOCOL: 2,
  ERR_INVALID_PROTOCOL: 2,
  ERR_PATH_TOO_LONG: 2,
  ERR_TLS_CONFIG: 2,
  ERR_USAGE: 2,
  ERR_UNSUPPORTED: 2,
  ERR_UNKNOWN_HOST: 1,
  ERR_ADDRESS_IN_USE: 1,
  ERR_BIND_DENIED: 1,
  ERR_NO_SUCH_ADDRESS: 1,
  ERR_BIND_FAILED: 1,
  ERR_WRONG_DESCRIPTOR: 1,
  ERR_STATE: 1,
  ERR_PRIVILEGES: 1,
  ERR_LOG_FILE: 1,
  ERR_PID_FILE: 1,
  ERR_ALREADY_RUNNING: 1,
  ERR_NOT_RUNNING: 1,
  ERR_HANDOFF: 1,
  ERR_RELOAD_FAILED: 1,
  ERR_CONNECT_FAILED: 1,
  ERR_CONNECT_TIMEOUT: 1,
  ERR_TLS_HANDSHAKE: 1,
  ERR_TLS_RECORD: 1,
  ERR_TLS_KEY_LIMIT: 1,
  ERR_PROXY_HEADER: 1,
  ERR_CONNECTION_CLOSED: 1,
  ERR_CONNECTION_MOVED: 1,
  ERR_IDLE_TIMEOUT: 1,
  ERR_READ_LIMIT: 1,
  ERR_WRITE_LIMIT: 1,
  ERR_SHORT_READ: 1,
  ERR_READ_TIMEOUT: 1,
  ERR_FRAME: 1,
  ERR_CLUSTER_LIMIT: 1,
  ERR_CLUSTER_UNAVAILABLE: 1,
  ERR_STORE_FULL: 1,
  ERR_CLAIM_LOST: 1,
  ERR_INVALID_ARGUMENT: 1,
} as const;

/** The `code` of a `PortwrightError`. */
export type ErrorCode = keyof typeof exitStatuses;

/**
 * What Portwright throws. Tell errors apart by `code`; the message is for people.
 *
 * @example
 * if (error instanceof PortwrightError && error.code === 'ERR_ADDRESS_IN_USE') retryLater();
 */
export class PortwrightError extends Error {
  override readonly name: string = 'PortwrightError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Makes an error without a stack, for one whose stack would show only our own code. The stack is most of an error's cost. */
export function withoutStack<E extends Error>(make: () => E): E {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

export function exitStatusOf(error: unknown): number {
  return error instanceof PortwrightError ? exitStatuses[error.code] : 1;
}

/** A test runner such as Jest runs us in a context of its own, where Node's errors are no instances of `Error`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export function codeOf(error: unknown): string | undefined {
  return isError(error) && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/**
 * As `String(value)`, but it never throws. `String` can throw for an object that a peer made, such as `{ toString: 1
 * }`.
 */
export function textOf(value: unknown): string {
  try {
    return String(value);
  } catch {
    return inspect(value, { breakLength: Infinity, customInspect: false });
  }
}

export function messageOf(error: unknown): string {
  return textOf(isError(error) ? error.message : error);
}

export function toError(thrown: unknown): Error {
  return isError(thrown) ? thrown : new Error(textOf(thrown));
}

/** Returns the text to log for an error: the message and code for one of ours, and the stack for any other. */
export function explain(error: unknown): string {
  if (error instanceof PortwrightError) return `${error.message} [${error.code}]`;
  return textOf((isError(error) && error.stack) || error);
}

/** Shows a value in a message with its control characters escaped. */
export function quote(value: unknown): string {
  if (typeof value === 'function') return 'a function';
  try {
    const text = typeof value === 'number' ? String(value) : (JSON.stringify(value) ?? String(value));
    return text.length > 200 ? `${text.slice(0, 200)}…` : text;
  } catch {
    return textOf(value);
  }
}

/** Throws the error as an uncaught one, but later, so that a loop over many connections can finish first. */
export function throwLater(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}

/** An error whose code usually means a peer's fault, in a case where the program is at fault. */
export class MisuseError extends PortwrightError {}
