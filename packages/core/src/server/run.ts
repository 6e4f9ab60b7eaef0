import { basename } from 'node:path';
import { settlesWithin } from '../clock.ts';
import { personalityOf } from '../dispatch/personality.ts';
import { exitStatusOf, explain, PortwrightError } from '../errors.ts';
import { readBootstrap } from '../generation/bootstrap.ts';
import { ignoreSignals } from '../generation/signals.ts';
import { flushStandardStreams, StandardStreamSink } from '../log-sinks/standard-stream.ts';
import { asksForHelp } from '../options/flags.ts';
import { helpText } from '../options/help.ts';
import type { Lifecycle } from '../worker/lifecycle.ts';
import { work } from '../worker/worker.ts';
import { runInet } from './inet.ts';
import { identityOf } from './privileges.ts';
import { silenceClientStderr, startedOnSocket } from './stdio.ts';

/** The options of `server.run`. */
export interface RunOptions {
  /** The flags to read, in place of the command line's. */
  argv?: readonly string[];
  /** Check the configuration, print what would be bound, and exit. */
  dryRun?: boolean;
  /** How `--help` names the command. */
  usage?: string;
}

// These flags are on the global object, because the command and the script that it loads may each bring a copy of
// this package.
const [RUNNING, DRY_RUN] = [Symbol.for('portwright.running'), Symbol.for('portwright.dryRun')];

export function hasRun(): boolean {
  return RUNNING in globalThis;
}

/** For `portwright check`, before it loads a script that may call `run()` or `start()` by itself. */
export function makeEveryRunDry(): void {
  Reflect.set(globalThis, DRY_RUN, true);
}

export function isDryRun(): boolean {
  return DRY_RUN in globalThis;
}

/** Runs this process as a worker, an inetd server or the supervisor, and exits. */
export async function run(lifecycle: Lifecycle, options: RunOptions): Promise<never> {
  if (hasRun())
    throw new PortwrightError('ERR_STATE', 'run() takes over the process, so only one server can call it.');
  Reflect.set(globalThis, RUNNING, true);
  const status = await runRole(lifecycle, options).catch((error) => {
    process.stderr.write(`${explain(error)}\n`);
    return exitStatusOf(error);
  });
  return exit(status);
}

async function runRole(lifecycle: Lifecycle, options: RunOptions): Promise<number> {
  const { argv: args = process.argv.slice(2), usage = `node ${basename(process.argv[1] ?? '')}` } = options;
  const bootstrap = readBootstrap();
  ignoreSignals(bootstrap ? 'worker' : 'supervisor');
  if (bootstrap) return work(lifecycle, bootstrap, args);
  if (asksForHelp(args)) {
    process.stdout.write(helpText(lifecycle.table, lifecycle.services.preset.optionGroups, usage));
    return 0;
  }
  // This is checked before the flags are read, because pm2-runtime puts its own flags among them.
  if (process.env.exec_mode === 'cluster_mode' && process.send)
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      "run() has its own workers, so it cannot run in pm2's cluster mode. Use pm2's fork mode, and set the workers option.",
    );
  // This is done before the options are read, so that an error in them is not printed to inetd's client.
  if (startedOnSocket()) silenceClientStderr();
  const settings = lifecycle.peek(args);
  if (options.dryRun || isDryRun()) {
    const inet = settings.serverType === 'INET';
    const plan = await lifecycle.plan({
      args,
      sink: () => new StandardStreamSink('stderr', lifecycle.services.counters),
    });
    personalityOf(settings);
    identityOf(settings);
    const lines = plan.map(({ listener }) => `${listener.show()}\n`);
    process.stdout.write(inet ? 'stdin and stdout\n' : lines.join(''));
    return 0;
  }
  if (process.platform === 'win32')
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      'run() does not work on Windows, which cannot hand sockets and signals to workers as it needs. Use start(), which serves in this process and has no reload, or run the server under WSL.',
    );
  if (settings.serverType === 'INET') return runInet(lifecycle, args, settings);
  return (await import('../supervisor/daemon.ts')).runDaemon(lifecycle.log, settings, lifecycle.services);
}

/** Exits once the output has left, or after a second if its reader has stalled. */
async function exit(status: number): Promise<never> {
  await settlesWithin(flushStandardStreams(), 1000);
  return process.exit(status);
}
