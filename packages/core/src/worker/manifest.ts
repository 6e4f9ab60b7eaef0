/** What a worker does once its listeners are bound. A generation's leader describes the generation to the supervisor. */

import { rangesToText } from '../access/networks.ts';
import { personalityOf } from '../dispatch/personality.ts';
import { PortwrightError } from '../errors.ts';
import type { WorkerBootstrap } from '../generation/bootstrap.ts';
import { environmentAtLaunch } from '../generation/environment.ts';
import { startOnlyOptionsOf, timeoutsOf } from '../generation/messages.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { Log } from '../log/log.ts';
import type { Settings } from '../options/catalogue.ts';
import { logSettingsOf } from '../options/log-settings.ts';
import type { ServerServices } from '../protocol/preset.ts';
import { SOCKET_DETAILS } from '../protocol/protocol.ts';
import { sourceFiles } from './source-files.ts';
import type { SupervisorLink } from './supervisor-link.ts';

/** The text of replay-preload.ts, which the build puts here so that it survives an application's bundler. */
declare const REPLAY_PRELOAD: string;

export class ManifestWriter {
  readonly #bootstrap: WorkerBootstrap;
  readonly #link: SupervisorLink;
  readonly #log: Log;
  readonly #addedEnvironment = addedEnvironment();

  constructor(bootstrap: WorkerBootstrap, link: SupervisorLink, log: Log) {
    this.#bootstrap = bootstrap;
    this.#link = link;
    this.#log = log;
  }

  async handOver(
    bound: readonly BoundListener[],
    settings: Settings,
    { certificates, backends }: ServerServices,
  ): Promise<void> {
    const { leader, listeners, memo } = this.#bootstrap;
    const personality = personalityOf(settings);
    const fresh = bound.filter(({ from }) => !from);
    if (!leader && fresh.length > 0) {
      const message = `${fresh[0]?.listener.show()} is not among its generation's listeners. Reload to change the ports.`;
      throw new PortwrightError('ERR_HANDOFF', message);
    }
    const keepsChannel = this.#link.supervisor.keepsLinkChannel(settings);
    await this.#link.handOver(
      fresh.map(({ listener }) => listener),
      keepsChannel,
    );
    if (!leader) return;
    this.#link.supervisor.standIn(bound, settings, this.#log);
    this.#link.send({
      type: 'bound',
      personality,
      timeouts: timeoutsOf(settings),
      startOnly: startOnlyOptionsOf(settings),
      log: logSettingsOf(settings),
      maxStoreBytes: settings.maxStoreBytes,
      keepsChannel,
      hasMetrics: settings.metricsRegistry !== undefined,
      certificates: certificates.map((loaded) => loaded.certificates),
      backends: backends.map(({ name }) => name),
      proxyFrom: rangesToText([
        ...new Set([settings, ...bound.map((one) => one.settings)].flatMap((one) => one.proxyFrom)),
      ]),
      listeners: bound.map(({ key, listener, from }) => ({
        key,
        show: listener.show(),
        port: listener.port,
        socketFile: listener.socketFile,
        name: typeof listener.name === 'string' ? listener.name : undefined,
        fileAccess: listener[SOCKET_DETAILS]?.fileAccess,
        socketSettings: listener[SOCKET_DETAILS]?.settings,
        inherited: from && listeners.indexOf(from),
      })),
      memo,
      cwd: process.cwd(),
      environment: this.#addedEnvironment,
      sourceFiles: sourceFiles(),
      replayUrl: `data:text/javascript;base64,${Buffer.from(REPLAY_PRELOAD).toString('base64')}`,
    });
    // The files are now the supervisor's to remove.
    for (const one of fresh) one.removeFile = () => {};
  }
}

function addedEnvironment(): Record<string, string> {
  const initial = environmentAtLaunch();
  const added = Object.entries(process.env).filter(([name]) => !Object.hasOwn(initial, name));
  return Object.fromEntries(added.map(([name, value = '']) => [name, value]));
}
