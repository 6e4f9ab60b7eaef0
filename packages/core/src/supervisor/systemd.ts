/** Socket activation and notification, as sd_listen_fds(3) and sd_notify(3) describe them. */

import { connect } from '../client/dialer.ts';
import { messageOf } from '../errors.ts';
import type { Log } from '../log/log.ts';
import type { Preset } from '../protocol/preset.ts';
import type { Milestone } from './pool-state.ts';

const FIRST_FD = 3;
export const SYSTEMD_VARIABLES = [
  'LISTEN_PID',
  'LISTEN_FDS',
  'LISTEN_FDNAMES',
  'NOTIFY_SOCKET',
  'WATCHDOG_USEC',
  'WATCHDOG_PID',
];

export class Systemd {
  readonly activatedFds: number[];
  readonly #socket: string | undefined;
  readonly #log: Log;
  readonly #preset: Preset;
  #sending: Promise<void> = Promise.resolve();

  /** Takes systemd's variables out of the environment, as they are for this process alone. */
  constructor(log: Log, preset: Preset) {
    this.#preset = preset;
    const { LISTEN_PID, LISTEN_FDS, NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
    for (const name of SYSTEMD_VARIABLES) delete process.env[name];
    const count = Number(LISTEN_PID) === process.pid ? Number(LISTEN_FDS) : 0;
    this.activatedFds = Array.from({ length: count }, (_, index) => FIRST_FD + index);
    this.#socket = NOTIFY_SOCKET;
    this.#log = log;
    if (Number(WATCHDOG_USEC) > 0 && Number(WATCHDOG_PID) === process.pid) {
      setInterval(() => this.#notify('WATCHDOG=1'), Number(WATCHDOG_USEC) / 1000 / 2);
    }
  }

  tell(milestone: Milestone): void {
    if (milestone.type === 'reloading') {
      this.#notify(`RELOADING=1\nMONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
    } else if (milestone.type === 'settled') {
      this.#notify(`READY=1\nSTATUS=Serving generation ${milestone.generation}.`);
    } else if (milestone.type === 'discarded' && milestone.generation > 1) {
      this.#notify('READY=1\nSTATUS=The last reload failed; the old code serves on.');
    } else if (milestone.type === 'stopping') {
      this.#notify('STOPPING=1');
    }
  }

  flush(): Promise<void> {
    return this.#sending;
  }

  #notify(state: string): void {
    if (!this.#socket) return;
    this.#sending = this.#sending
      .then(() => connect(this.#preset, `${this.#socket}|unixdgram`, { idleTimeout: 1 }))
      .then((manager) => {
        manager.write(`${state}\n`);
        return manager.close();
      })
      .catch((error) => this.#log.note('warn', `Cannot notify systemd: ${messageOf(error)}`));
  }
}
