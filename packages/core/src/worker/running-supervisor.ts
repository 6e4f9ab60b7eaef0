/**
 * A reload replaces the workers and keeps the supervisor, which may thus be of an older Portwright. This file is the
 * only one that reads the supervisor's list of features. It says what a worker must do differently without each.
 */

import { PortwrightError } from '../errors.ts';
import { HANDOFF_VERSION, SUPERVISOR_FEATURES, type WorkerBootstrap } from '../generation/bootstrap.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { Log } from '../log/log.ts';
import type { Settings } from '../options/catalogue.ts';
import { SOCKET_DETAILS } from '../protocol/protocol.ts';
import { hasSys } from '../sys/libc.ts';
import { SCM } from '../sys/platform.ts';
import { applyFileAccess } from '../sys/socket-file.ts';
import { applySocketSettings } from '../sys/socket-settings.ts';

export class RunningSupervisor {
  readonly #bootstrap: WorkerBootstrap;

  constructor(bootstrap: WorkerBootstrap) {
    this.#bootstrap = bootstrap;
  }

  /** Throws if this worker and the supervisor cannot understand each other at all. */
  checkVersion(): void {
    const { version } = this.#bootstrap;
    if (version === HANDOFF_VERSION) return;
    const message = `The supervisor speaks handoff version ${version}, and this Portwright ${HANDOFF_VERSION}. Restart the server.`;
    throw new PortwrightError('ERR_HANDOFF', message);
  }

  /** How many listeners it can take in one message. */
  get descriptorsPerMessage(): number {
    return this.#has('descriptor-batches') ? SCM.MAX_FDS_TO_SEND : 1;
  }

  /** If it does not, it does not read the load table's counts, and says nothing when a draining worker fails. */
  get reportsLosses(): boolean {
    return this.#has('losses');
  }

  /** If it does, a worker that was sent SIGTERM must put that stop off, or its connections could not move. */
  get answersSigtermWithStop(): boolean {
    return !this.#has('retire-on-term');
  }

  /** If it does not, the worker ends its own relays. */
  get enforcesRelayTimeout(): boolean {
    return this.#has('relay-timeout');
  }

  /** If it does not, the worker logs the advice. */
  get advisesOnRelays(): boolean {
    return this.#has('relay-advice');
  }

  /** Throws if the supervisor has no hub. */
  get hubFd(): number {
    const { hubFd } = this.#bootstrap;
    if (hubFd !== undefined) return hubFd;
    throw new PortwrightError(
      'ERR_UNSUPPORTED',
      'The running supervisor is too old for the cluster and limitScope. Restart the server, as a reload keeps it.',
    );
  }

  /**
   * Whether Node's IPC channel to it stays open for links to other workers. Node puts no limit on what it reads from
   * such a channel, so a supervisor must not keep one to a worker that has fewer rights than it has.
   */
  keepsLinkChannel({ user, group }: Settings): boolean {
    return this.#bootstrap.passing === 'handles' && this.#has('handle-links') && !user && !group;
  }

  /** Returns why no connection at all can move from this worker, if that is so. */
  obstacleToMoves(settings: Settings): StayReason | undefined {
    const { passing, linksFd } = this.#bootstrap;
    if (hasSys() !== (passing === 'rights')) return 'installation';
    if (hasSys() ? linksFd === undefined : !this.#has('handle-links')) return 'supervisor';
    return hasSys() || this.keepsLinkChannel(settings) ? undefined : 'user';
  }

  /**
   * Warns if the supervisor is older than this worker. Such a supervisor may not apply the sockets' settings when the
   * reload takes effect, so we apply them now, while we have the privileges.
   */
  standIn(bound: readonly BoundListener[], { metricsRegistry }: Settings, log: Log): void {
    if (SUPERVISOR_FEATURES.every((feature) => this.#has(feature))) return;
    const message =
      'The supervisor is from an older Portwright than its workers. Restart the server to get its newer features.';
    log.note('warn', message);
    if (metricsRegistry && !this.#has('metrics'))
      log.note('warn', 'Until that restart, /metrics does not show the metricsRegistry.');
    for (const { listener, from } of bound) {
      const { socketFile } = listener;
      const { fileAccess, settings = [] } = listener[SOCKET_DETAILS] ?? {};
      if (socketFile && fileAccess && !this.#has('file-access')) applyFileAccess(socketFile, fileAccess);
      if (!from || this.#has('socket-settings')) continue;
      for (const warning of applySocketSettings(listener.fd, settings)) log.note('warn', warning);
    }
  }

  #has(feature: (typeof SUPERVISOR_FEATURES)[number]): boolean {
    return this.#bootstrap.features?.includes(feature) ?? false;
  }
}
