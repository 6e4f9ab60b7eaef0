import { syncBuiltinESMExports } from 'node:module';
import type { Log } from '../log/log.ts';

const ERROR_EVENTS = ['uncaughtException', 'unhandledRejection'] as const;

/**
 * Keeps the application from ending a process that relays connections for other workers. It is installed with the first
 * relay, so a worker without one runs on an untouched `process`.
 */
export class RelayGuard {
  readonly #isNeeded: () => boolean;
  #onError: (error: unknown) => void;

  /** While `isNeeded`, an attempt to exit throws instead, and `onFatal` is told of it. */
  constructor(isNeeded: () => boolean, onFatal: (error: unknown) => void) {
    this.#isNeeded = isNeeded;
    this.#onError = onFatal;
    this.#replace('exit', () => 'refuse');
    this.#replace('abort', () => 'refuse');
    this.#replace('kill', (pid, signal = 'SIGTERM') => {
      if (Number(pid) !== process.pid || signal === 0) return 'allow';
      // The worker is draining already, so all that SIGTERM would add is an end to the relays.
      if (signal === 'SIGTERM') return 'ignore';
      return process.listenerCount(String(signal)) > 0 ? 'allow' : 'refuse';
    });
    syncBuiltinESMExports();
    // Node ends the process if one of these listeners throws, as one that calls `process.exit` now would.
    const listeners = process.rawListeners('uncaughtException');
    process.removeAllListeners('uncaughtException').on('uncaughtException', (error, origin) => {
      try {
        for (const listener of listeners) Reflect.apply(listener, process, [error, origin]);
      } catch (thrown) {
        this.#onError(thrown);
      }
    });
  }

  /**
   * The application has finished, and only the relays keep the process alive. Its timers may still run, so from now on
   * their output is dropped, and their errors go to `onError` alone.
   */
  silence(log: Log, onError: (error: unknown) => void): void {
    this.#onError = onError;
    for (const event of ERROR_EVENTS) process.removeAllListeners(event).on(event, onError);
    log.replaceSink({ write() {} });
    log.logger.level = 'silent';
    for (const stream of [process.stdout, process.stderr]) {
      stream.write = (...args: unknown[]): boolean => {
        const callback = args.at(-1);
        if (typeof callback === 'function') process.nextTick(callback);
        return true;
      };
    }
  }

  #replace(
    name: 'exit' | 'abort' | 'kill',
    decide: (...args: unknown[]) => 'allow' | 'ignore' | 'refuse',
  ): void {
    const original = process[name];
    Reflect.set(process, name, (...args: unknown[]): unknown => {
      const decision = this.#isNeeded() ? decide(...args) : 'allow';
      if (decision !== 'refuse') return decision === 'ignore' || Reflect.apply(original, process, args);
      const error = new Error(`process.${name}() was called in a worker that relays connections for others.`);
      this.#onError(error);
      throw error;
    });
  }
}
