import { EventEmitter } from 'node:events';
import { constants } from 'node:os';

/** Signals that mean something to the supervisor alone, but may be sent to every process of the service. */
const FOR_SUPERVISOR = ['SIGHUP', 'SIGUSR1', 'SIGTTIN', 'SIGTTOU'];
/** Signals that mean nothing to us, and whose default action is to end the process. */
const STRAY = ['SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGPROF', 'SIGXCPU', 'SIGIO', 'SIGPWR', 'SIGSTKFLT'];

export const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
/** It is registered globally, because the command and the script that it loads may each bring a copy of this package. */
const EARLY_STOP = Symbol.for('portwright.earlyStop');

function ignore(): void {}

/** Does what the signal's default action would. The kernel has none for a container's pid 1, and drops the signal. */
const stopEarly = Object.assign(
  (signal: NodeJS.Signals): never => process.exit(128 + constants.signals[signal]),
  {
    [EARLY_STOP]: true,
  },
);

function listenersOf(signal: string): object[] {
  return EventEmitter.prototype.listeners.call(process, signal);
}

export function isHandledByScript(signal: string): boolean {
  return listenersOf(signal).some((listener) => !(EARLY_STOP in listener));
}

/** Call it once the signals that stop the server have their real listeners. */
export function endEarlyStop(): void {
  for (const signal of STOP_SIGNALS)
    for (const listener of process.listeners(signal))
      if (EARLY_STOP in listener) process.off(signal, listener);
}

/** Call it as early as possible. A listener that is added later still gets its signal. */
export function ignoreSignals(role: 'supervisor' | 'worker'): void {
  // V8's profiler has a handler of its own for SIGPROF.
  const profiling = /--(cpu-)?prof|--inspect/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
  for (const signal of [...FOR_SUPERVISOR, ...STRAY, ...(role === 'worker' ? ['SIGINT', 'SIGQUIT'] : [])]) {
    if (signal === 'SIGPROF' && profiling) continue;
    if (!listenersOf(signal).includes(ignore)) process.on(signal, ignore);
  }
  if (process.pid !== 1) return;
  for (const signal of STOP_SIGNALS) if (listenersOf(signal).length === 0) process.on(signal, stopEarly);
}
