import { exitStatusOf, explain, toError } from '../errors.ts';
import { endEarlyStop, STOP_SIGNALS } from '../generation/signals.ts';
import type { Settings } from '../options/catalogue.ts';
import type { Lifecycle } from '../worker/lifecycle.ts';

/** `run()` for one client on stdin and stdout: no supervisor, and nothing to reload. */
export async function runInet(
  lifecycle: Lifecycle,
  args: readonly string[],
  { stopTimeout }: Settings,
): Promise<number> {
  try {
    await lifecycle.prepare({ args });
    await lifecycle.hooks.childInitHook();
  } catch (error) {
    lifecycle.log.force('fatal', explain(error));
    await lifecycle.hooks.fatalHook(toError(error));
    return exitStatusOf(error);
  }
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => lifecycle.close({ reason: 'stop', seconds: stopTimeout }));
  }
  endEarlyStop();
  process.on('SIGUSR1', () => lifecycle.log.sink.reopen?.());
  await lifecycle.serve();
  await lifecycle.hooks.childFinishHook();
  return 0;
}
