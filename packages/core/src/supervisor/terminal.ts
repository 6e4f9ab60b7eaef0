import { execFile } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import { STAT } from '../sys/platform.ts';
import { ownStatFields } from '../sys/process.ts';

const POLL_MS = 1000;
/** The kernel may signal us just before it takes the terminal away. */
const SETTLE_MS = 50;
/** One hang-up is several SIGHUPs: the shell sends one, and the kernel another. */
const ECHO_MS = 2000;

/** The process's controlling terminal. Where there is no /proc to describe it, `/dev/tty` and `ps` do. */
class Terminal {
  /** What `ps` said last. Until it has answered, we assume the usual case. */
  #ownsForeground = true;

  state(): 'foreground' | 'background' | 'none' {
    const fields = ownStatFields();
    const hasProc = fields.length > 0;
    if (hasProc ? !Number(fields[STAT.terminal]) : !canOpenTerminal()) return 'none';
    if (hasProc) this.#ownsForeground = fields[STAT.group] === fields[STAT.foregroundGroup];
    else this.#askPs();
    // nohup leaves no standard descriptor on the terminal.
    return this.#ownsForeground && [0, 1, 2].some(isatty) ? 'foreground' : 'background';
  }

  #askPs(): void {
    execFile('/bin/ps', ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)], (error, output) => {
      const [group, foregroundGroup = 0] = output.trim().split(/\s+/).map(Number);
      if (!error && foregroundGroup > 0) this.#ownsForeground = group === foregroundGroup;
    });
  }

  /** A closed terminal leaves no trace of who had its foreground, except in what `ps` said before. */
  wasForeground(lastState: string): boolean {
    return lastState === 'foreground' && this.#ownsForeground;
  }
}

function canOpenTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}

/**
 * Tells an operator's SIGHUP from the one that a closing terminal sends. A closing terminal stops a server that runs in
 * its foreground, as it would any program, and does nothing to one in its background.
 */
export function onHangup(actions: { reload(): void; stop(): void }): void {
  const terminal = new Terminal();
  let state = terminal.state();
  let goneAt = -Infinity;
  const look = (): void => {
    const now = terminal.state();
    if (now !== 'none') state = now;
    else if (state !== 'none' && goneAt === -Infinity) goneAt = performance.now();
  };
  if (state !== 'none') setInterval(look, POLL_MS).unref();
  const decide = (): void => {
    look();
    if (performance.now() - goneAt > ECHO_MS) actions.reload();
    else if (terminal.wasForeground(state)) actions.stop();
  };
  process.on('SIGHUP', () => (state === 'none' ? actions.reload() : setTimeout(decide, SETTLE_MS)));
}
