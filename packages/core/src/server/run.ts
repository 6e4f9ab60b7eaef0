import { basename } from 'node:path';
import { exitStatusOf, explain, PortwrightError } from '../errors.ts';
import { stderrSink } from '../log/sinks.ts';
import { asksForHelp, helpText } from '../options/flags.ts';
import { briefing } from '../worker/briefing.ts';
import { work } from '../worker/worker.ts';
import { runInet } from './inet.ts';
import type { Lifecycle } from './lifecycle.ts';
import { personalityOf } from './personality.ts';
import { identityOf } from './privileges.ts';
import { doorFor } from './session.ts';
import { silenceClientStderr, startedOnSocket } from './stdio.ts';

export interface RunOptions {
  /** The flags to read, in place of the command line's. */
  argv?: readonly string[];
  /** Check the configuration, print what would be bound, and exit. */
  dryRun?: boolean;
  /** How `--help` names the command. */
  usage?: string;
}

let running = false;

/** Finds out which part this process plays, plays it, and exits. */
export async function run(lifecycle: Lifecycle, options: RunOptions): Promise<never> {
  if (running)
    throw new PortwrightError('ERR_STATE', 'run() takes over the process, so only one server can call it.');
  running = true;
  const status = await play(lifecycle, options).catch((error) => {
    process.stderr.write(`${explain(error)}\n`);
    return exitStatusOf(error);
  });
  return exit(status);
}

async function play(lifecycle: Lifecycle, options: RunOptions): Promise<number> {
  const { argv: args = process.argv.slice(2), usage = `node ${basename(process.argv[1] ?? '')}` } = options;
  if (briefing) return work(lifecycle, briefing, args);
  if (asksForHelp(args)) {
    process.stdout.write(helpText(lifecycle.table, usage));
    return 0;
  }
  // Even before the options can say so: a wrong one must not be explained to inetd's client.
  if (startedOnSocket()) silenceClientStderr();
  const settings = lifecycle.peek(args);
  if (options.dryRun) {
    const inet = settings.serverType === 'INET';
    const plan = await lifecycle.plan({ args, sink: () => stderrSink });
    personalityOf(settings);
    identityOf(settings);
    const lines = plan.map(doorFor).map(({ listener }) => `${listener?.show()}\n`);
    process.stdout.write(inet ? 'stdin and stdout\n' : lines.join(''));
    return 0;
  }
  if (settings.serverType === 'INET') return runInet(lifecycle, args, settings);
  return (await import('../supervisor/daemon.ts')).runDaemon(lifecycle.log, settings);
}

/** Output to a pipe gets a moment to leave, but a reader that has stalled cannot hold us. */
async function exit(status: number): Promise<never> {
  const waiting = [process.stdout, process.stderr].filter((stream) => stream.writableLength > 0);
  const flushed = Promise.all(waiting.map((stream) => new Promise((resolve) => stream.write('', resolve))));
  await Promise.race([flushed, new Promise((resolve) => setTimeout(resolve, 1000))]);
  return process.exit(status);
}
