import { isatty } from 'node:tty';
import { STAT } from '../sys/platform.ts';
import { ownStatFields } from '../sys/process.ts';

const POLL_MS = 1000;
/** The kernel may signal us just before it takes the terminal away. */
const SETTLE_MS = 50;
/** One hang-up is several SIGHUPs: the shell sends one, and the kernel another. */
const ECHO_MS = 2000;

function terminalState(): 'foreground' | 'background' | 'none' {
  const fields = ownStatFields();
  if (!Number(fields[STAT.terminal])) return 'none';
  // nohup leaves no standard descriptor on the terminal.
  return fields[STAT.group] === fields[STAT.foregroundGroup] && [0, 1, 2].some(isatty)
    ? 'foreground'
    : 'background';
}

/**
 * Tells an operator's SIGHUP from the one that a closing terminal sends. A closing terminal stops a server that runs in
 * its foreground, as it would any program, and does nothing to one in its background.
 */
export function onHangup(actions: { reload(): void; stop(): void }): void {
  let state = terminalState();
  let goneAt = -Infinity;
  const look = (): void => {
    const now = terminalState();
    if (now !== 'none') state = now;
    else if (state !== 'none' && goneAt === -Infinity) goneAt = performance.now();
  };
  if (state !== 'none') setInterval(look, POLL_MS).unref();
  const decide = (): void => {
    look();
    if (performance.now() - goneAt > ECHO_MS) actions.reload();
    else if (state === 'foreground') actions.stop();
  };
  process.on('SIGHUP', () => (state === 'none' ? actions.reload() : setTimeout(decide, SETTLE_MS)));
}
