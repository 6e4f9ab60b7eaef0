import { EventEmitter } from 'node:events';

/** Signals that mean something to the supervisor alone, but may be sent to every process of the service. */
const FOR_SUPERVISOR = ['SIGHUP', 'SIGUSR1', 'SIGTTIN', 'SIGTTOU'];
/** Signals that mean nothing to us, and whose default action is to end the process. */
const STRAY = ['SIGUSR2', 'SIGALRM', 'SIGVTALRM', 'SIGPROF', 'SIGXCPU', 'SIGIO', 'SIGPWR', 'SIGSTKFLT'];

function ignore(): void {}

/** Call it as early as possible. A listener that is added later still gets its signal. */
export function ignoreSignals(role: 'supervisor' | 'worker'): void {
  // V8's profiler has a handler of its own for SIGPROF.
  const profiling = /--(cpu-)?prof|--inspect/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));
  for (const signal of [...FOR_SUPERVISOR, ...STRAY, ...(role === 'worker' ? ['SIGINT', 'SIGQUIT'] : [])]) {
    if (signal === 'SIGPROF' && profiling) continue;
    if (!EventEmitter.prototype.listeners.call(process, signal).includes(ignore)) process.on(signal, ignore);
  }
}
