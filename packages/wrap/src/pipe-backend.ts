import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { Writable } from 'node:stream';
import { connectionOver } from '@portwright/core';
import type { Server } from '@portwright/preset';
import type { Backend } from './backend.ts';

const ENVIRONMENT = { PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' };
/** The time that a child gets to exit by itself, and again after SIGTERM. */
const GRACE_MS = 1000;
const MAX_STDERR_LINE = 2000;

/** Splits on blanks. Quotes keep words together, and nothing else is special. */
export function splitCommand(value: unknown): readonly string[] {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  if (typeof value === 'string' && /["']/.test(value.replace(quoted, '')))
    throw new Error('a quote is never closed');
  const words: unknown =
    typeof value === 'string'
      ? value.match(/(?:"[^"]*"|'[^']*'|[^\s"'])+/g)?.map((word) => word.replace(quoted, '$1$2'))
      : value;
  if (Array.isArray(words) && words[0] && words.every((word) => typeof word === 'string')) return words;
  throw new Error('it must be a command, as text or as a list of words');
}

export async function startProgram(
  [program = '', ...args]: readonly string[],
  log: Server['log'],
): Promise<Backend> {
  const { spawn } = await import('node:child_process');
  // The child gets a process group of its own, so that whatever it starts can be ended with it.
  const child = spawn(program, args, { env: ENVIRONMENT, detached: true });
  await once(child, 'spawn');
  const exited = new Promise<void>((resolve) => {
    child.once('exit', (status, signal) => {
      if (status !== 0) log.info({ program, status, signal }, 'The program ended.');
      resolve();
    });
  });
  child.on('error', (error) => log.warn({ program }, error.message));
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    for (const line of text.trimEnd().split('\n')) log.warn({ program }, line.slice(0, MAX_STDERR_LINE));
  });

  // A program may answer and exit without reading. The client must still get the answer.
  child.stdin.on('error', () => {});
  const input = new Writable({
    write: (chunk, _encoding, done) => child.stdin.write(chunk, () => done()),
    final: (done) => done(void child.stdin.end()),
    destroy: (error, done) => done(child.stdin.writableEnded ? error : void child.stdin.destroy()),
  });
  const connection = connectionOver(child.stdout, input);
  return {
    connection,
    gone: () => exited,
    async close() {
      connection.close();
      const timers = [
        setTimeout(stop, GRACE_MS, child, 'SIGTERM'),
        setTimeout(stop, 2 * GRACE_MS, child, 'SIGKILL'),
      ];
      await exited;
      for (const timer of timers) clearTimeout(timer);
      connection.destroy();
      setTimeout(() => child.stderr.destroy(), GRACE_MS).unref();
    },
  };
}

function stop({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid) process.kill(-pid, signal);
  } catch {
    // It has just exited.
  }
}
