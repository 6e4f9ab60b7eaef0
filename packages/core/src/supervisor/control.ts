/** The control socket: one command on a line, one line of JSON back. */

import { once } from 'node:events';
import { createConnection, createServer, type Server } from 'node:net';
import { Connection } from '../connection/connection.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import { controlPathOf } from './pid-file.ts';
import type { Milestone } from './pool-state.ts';
import type { Status } from './status.ts';
import type { Supervisor } from './supervisor.ts';

const MAX_CLIENTS = 64;
const COMMAND_SECONDS = 10;
const MAX_ANSWER_BYTES = 16 * 1024 * 1024;

interface Answers {
  status: Status;
  reload: { generation: number };
  stop: { pid: number };
}

type Answer = Answers[keyof Answers] | { error: string };

export async function serveControl(
  path: string,
  supervisor: Supervisor,
  stop: () => unknown,
): Promise<Server> {
  const server = createServer({ allowHalfOpen: true }, async (socket) => {
    const client = Connection.from(socket, socket);
    client.timeout(COMMAND_SECONDS);
    const command = await client.readLine({ maxBytes: 64 }).catch(() => null);
    client.timeout(0);
    let answer: Answer = { error: 'The commands are status, reload and stop.' };
    if (command === 'status') answer = await supervisor.status();
    else if (command === 'reload') answer = await reload(supervisor);
    else if (command === 'stop') answer = { pid: process.pid };
    client.write(`${JSON.stringify(answer)}\n`);
    // After `stop` the connection stays open until we exit, which is what the command waits for.
    if (command === 'stop') setImmediate(stop);
    else client.close();
  });
  server.maxConnections = MAX_CLIENTS;
  // Binding is synchronous, so the socket is the owner's alone from its first moment.
  const umask = process.umask(0o177);
  server.listen({ path, exclusive: true });
  process.umask(umask);
  await once(server, 'listening');
  return server.on('error', () => {});
}

/** Waits for a generation that starts after now: one already under way may have read older code. */
function reload({ pool, events }: Supervisor): Promise<Answer> {
  const stopping = { error: 'The server is stopping.' };
  if (pool.phase.name === 'stopping') return Promise.resolve(stopping);
  const before = pool.lastGeneration;
  return new Promise((resolve) => {
    const watch = (milestone: Milestone): void => {
      if (milestone.type === 'stopping') resolve(stopping);
      else if (milestone.type === 'settled' && milestone.generation > before)
        resolve({ generation: milestone.generation });
      else if (milestone.type === 'discarded' && milestone.generation > before)
        resolve({ error: milestone.failure.message });
      else return;
      events.off('milestone', watch);
    };
    events.on('milestone', watch);
    pool.dispatch({ type: 'reload' });
  });
}

/** Sends a command to the server that holds a pid file, and waits until it is carried out. */
export async function control<C extends keyof Answers>(pidFile: string, command: C): Promise<Answers[C]> {
  const gone = (why: string, cause?: unknown): PortwrightError =>
    new PortwrightError('ERR_NOT_RUNNING', `No server answers for the pid file ${quote(pidFile)}: ${why}.`, {
      cause,
    });
  const dial = async (): Promise<Connection> => {
    const socket = createConnection(controlPathOf(pidFile));
    await once(socket, 'connect');
    return Connection.from(socket, socket);
  };
  const server = await dial().catch((error: Error) => {
    const code = codeOf(error.cause ?? error);
    if (code === 'EACCES') throw gone('permission denied. Run this as the user who started it', error);
    throw gone(code === 'ENOENT' || code === 'ECONNREFUSED' ? 'it is not running' : messageOf(error), error);
  });
  server.write(`${command}\n`);
  const line = await server.readLine({ maxBytes: MAX_ANSWER_BYTES }).catch(() => null);
  if (command === 'stop') await server.read().catch(() => null);
  server.destroy();
  if (line === null) throw gone('it hung up');
  const answer = JSON.parse(line);
  if ('error' in answer) throw new PortwrightError('ERR_RELOAD_FAILED', `The reload failed. ${answer.error}`);
  return answer;
}
