/** Connects the supervisor to the system around it: signals, the pid file, systemd and the operator. */

import { explain, PortwrightError } from '../errors.ts';
import { RELAY_ADVICE } from '../generation/move-report.ts';
import { endEarlyStop, isHandledByScript, STOP_SIGNALS } from '../generation/signals.ts';
import type { Log } from '../log/log.ts';
import type { Settings } from '../options/catalogue.ts';
import type { ServerServices } from '../protocol/preset.ts';
import { inBackground, takeLauncher } from './background.ts';
import { ownCommand } from './command.ts';
import { serveControl } from './control.ts';
import { ControlFiles } from './control-files.ts';
import { reapOrphansAsInit } from './init.ts';
import { Output } from './output.ts';
import { MAX_RELAYING, type Milestone } from './pool-state.ts';
import { describeNeedForRestart } from './status.ts';
import { Supervisor } from './supervisor.ts';
import { Systemd } from './systemd.ts';
import { onHangup } from './terminal.ts';
import { followCertificates, watchFiles } from './watch.ts';

/**
 * npm and pnpm pass on a Ctrl-C that the terminal has already sent us. A SIGINT within this time of another is ignored.
 */
const ECHO_MS = 100;

export async function runDaemon(log: Log, settings: Settings, services: ServerServices): Promise<number> {
  const [, script = '-'] = process.argv;
  if (script === '-' || process.execArgv.some((flag) => /^(-e|-p|--eval|--print)(=|$)/.test(flag))) {
    throw new PortwrightError(
      'ERR_USAGE',
      'run() starts workers from the script file, and there is none. Use start().',
    );
  }
  if (process.versions.bun)
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      'run() needs Node, as Bun cannot pass listeners to workers. Run the script with node, or call start().',
    );
  const launcher = takeLauncher();
  const command = ownCommand();
  if ((settings.background || settings.setsid) && !launcher) return inBackground(command);
  const pidFile = settings.pidFile ? new ControlFiles(settings.pidFile, command) : undefined;
  try {
    await pidFile?.lock();
    const output = new Output(log, settings, services);
    const admin =
      settings.adminPort === undefined
        ? undefined
        : await (await import('./admin.ts')).Admin.open(settings.adminPort, settings.proxyFrom, log);
    const systemd = new Systemd(log, services.preset);
    const supervisor = new Supervisor(command, settings, output, services.counters, systemd.activatedFds);
    const stopper = new Stopper(supervisor, log);
    warnOfOwnHandlers(log);
    handleSignals(supervisor, output, stopper);
    endEarlyStop();
    reapOrphansAsInit(supervisor);
    admin?.attach(supervisor, log, () => stopper.requested);
    if (settings.watch) watchFiles(supervisor, log);
    followCertificates(supervisor, services.preset.tls, log);
    const stopped = new Promise<number>((resolve) => {
      supervisor.events.on('milestone', (milestone) => {
        logMilestone(milestone, supervisor, output);
        systemd.tell(milestone);
        if (milestone.type === 'settled') {
          launcher?.ready();
          pidFile?.follow().catch((error) => log.note('warn', explain(error)));
        }
        if (milestone.type === 'stopped') resolve(milestone.status);
      });
    });
    await pidFile?.open((path) =>
      serveControl(path, supervisor, () => stopper.requested || stopper.request()),
    );
    const status = await stopped;
    await systemd.flush();
    return status;
  } finally {
    pidFile?.remove();
  }
}

/** The first request fails readiness, waits out `stopDelay` and drains. The second stops at once. */
class Stopper {
  requested = false;
  readonly #supervisor: Supervisor;
  readonly #log: Log;
  #delay: NodeJS.Timeout | undefined;

  constructor(supervisor: Supervisor, log: Log) {
    this.#supervisor = supervisor;
    this.#log = log;
  }

  request(): void {
    const { pool, timeouts } = this.#supervisor;
    const stop = (): void => pool.dispatch({ type: 'stop' });
    if (this.requested) {
      clearTimeout(this.#delay);
      stop();
      stop();
    } else if (timeouts.stopDelay > 0 && 'current' in pool.phase) {
      this.#log.note('info', `No longer ready; accepting for another ${timeouts.stopDelay} s.`);
      this.#delay = setTimeout(stop, timeouts.stopDelay * 1000);
    } else {
      stop();
    }
    this.requested = true;
  }
}

function warnOfOwnHandlers(log: Log): void {
  const handled = STOP_SIGNALS.filter(isHandledByScript);
  if (handled.length === 0) return;
  const message = `The script handles ${handled.join(' and ')}, but that signal goes to the supervisor, and the application runs in the workers. Clean up in preServerCloseHook or childFinishHook instead.`;
  log.note('warn', message);
}

function handleSignals({ pool }: Supervisor, output: Output, stopper: Stopper): void {
  let lastInterrupt = -Infinity;
  onHangup({
    reload: () => pool.dispatch({ type: 'reload' }),
    stop() {
      if (stopper.requested) return;
      output.log.note('info', 'The terminal has closed.');
      stopper.request();
    },
  });
  process
    .on('SIGTTIN', () => pool.dispatch({ type: 'resize', by: 1 }))
    .on('SIGTTOU', () => pool.dispatch({ type: 'resize', by: -1 }))
    .on('SIGUSR1', () => output.reopen())
    .on('SIGTERM', () => stopper.request())
    .on('SIGQUIT', () => stopper.request())
    .on('SIGINT', () => {
      if (performance.now() - lastInterrupt > ECHO_MS) stopper.request();
      lastInterrupt = performance.now();
    });
}

function logMilestone(milestone: Milestone, supervisor: Supervisor, output: Output): void {
  const { log } = output;
  if (milestone.type === 'settled') {
    const { generation } = milestone;
    for (const port of supervisor.listenerFds.unusedPorts(generation)) {
      log.note('warn', `systemd passed ${port}, which matches no configured port and is not served.`);
    }
    if (supervisor.needsRestart.length > 0) log.note('warn', describeNeedForRestart(supervisor.needsRestart));
    log.note('info', generation === 1 ? `Ready. Reload with: kill -HUP ${process.pid}` : 'Reloaded.', {
      generation,
    });
  } else if (milestone.type === 'discarded' && milestone.generation > 1) {
    log.note('error', `Reload failed; the old code serves on. ${milestone.failure.message}`, {
      generation: milestone.generation,
    });
  } else if (milestone.type === 'discarded') {
    // Whoever typed the command must see why it failed, wherever the log goes and at any level.
    if (!output.onStderr) log.note('fatal', milestone.failure.message);
    output.stderr.print(`${milestone.failure.message}\n`);
  } else if (milestone.type === 'crashed') {
    const worker = supervisor.workers.get(milestone.id)?.pid;
    log.note('error', `Replacing a worker in ${milestone.retryIn} s. ${milestone.failure.message}`, {
      worker,
    });
  } else if (milestone.type === 'first-relay') {
    log.note('info', RELAY_ADVICE);
  } else if (milestone.type === 'relay-limit') {
    const worker = supervisor.workers.get(milestone.id)?.pid;
    const message = `${MAX_RELAYING} workers relay TLS already, so this one keeps the deadline of its drain, unless one of them ends first.`;
    log.note('warn', message, { worker });
  } else if (milestone.type === 'recycling-suspended') {
    log.note(
      'warn',
      `${milestone.draining} replaced workers are still draining, so the serving ones go on beyond maxRequests until some have finished.`,
    );
  } else if (milestone.type === 'reloading') {
    log.note('info', 'Reloading.');
  } else if (milestone.type === 'stopping' && milestone.status === 0) {
    log.note('info', 'Stopping.');
    // The log line is deferred until the pool has told the workers to drain.
    setImmediate(() => explainDrain(supervisor, log));
  }
}

async function explainDrain(supervisor: Supervisor, log: Log): Promise<void> {
  const { workers } = await supervisor.status();
  const count = workers.reduce((sum, { connections }) => sum + connections, 0);
  const until = workers
    .flatMap(({ deadline }) => deadline ?? [])
    .sort()
    .at(-1);
  if (count === 0 || !until) return;
  const seconds = Math.round((Date.parse(until) - Date.now()) / 1000);
  log.note(
    'info',
    `Draining ${count} ${count === 1 ? 'connection' : 'connections'} for up to ${seconds} s, until ${until}. A second Ctrl-C or signal stops at once.`,
  );
}
