import { closeSync, openSync } from 'node:fs';
import { statDescriptor } from '../stat.ts';

export const [STDIN, STDOUT, STDERR] = [0, 1, 2] as const;

function sameFile(one: number, other: number): boolean {
  const [a, b] = [statDescriptor(one), statDescriptor(other)];
  return a.ino === b.ino && a.dev === b.dev && !a.isCharacterDevice();
}

/** The lowest free number is the one just closed. */
export function silence(fd: number): void {
  closeSync(fd);
  openSync('/dev/null', 'r+');
}

/** inetd gives a program its client as stderr too. Nothing that we print may go there. */
export function silenceClientStderr(): void {
  if (sameFile(STDERR, STDOUT)) silence(STDERR);
}

export function startedOnSocket(): boolean {
  return statDescriptor(STDIN).isSocket() && sameFile(STDIN, STDOUT);
}
