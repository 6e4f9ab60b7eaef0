/** The control socket: one command on a line, one line of JSON back. */

import { once } from 'node:events';
import { createConnection, createServer, type Server } from 'node:net';
import { clientMatcher } from '../access/client-matcher.ts';
import type { Connection } from '../connection/connection.ts';
import { connectionOver } from '../connection/control.ts';
import { codeOf, messageOf, PortwrightError, quote } from '../errors.ts';
import { parseDuration } from '../options/option.ts';
import { askForClients, type ClientListing, MAX_LISTING_SIZE } from './control-clients.ts';
import { type Reloaded, reloadAndMove } from './control-reload.ts';
import { controlPathOf } from './pid-file.ts';
import type { Status } from './status.ts';
import type { Supervisor } from './supervisor.ts';

const MAX_CLIENTS = 64;
const COMMAND_SECONDS = 10;
const MAX_COMMAND_BYTES = 64 * 1024;
const NO_CLIENT = '0-0';
/** Supervisors of every release begin their answer to an unknown command with this. */
const UNKNOWN_COMMAND = 'The commands are';

interface Answers {
  status: Status;
  reload: Reloaded;
  stop: { pid: number };
  connections: ClientListing;
  disconnect: ClientListing;
  /** Its argument is ids, joined by commas. */
  'disconnect-ids': ClientListing;
}

/** The answer, as pieces of JSON. */
async function carryOut(line: string, supervisor: Supervisor): Promise<string[]> {
  const [command, target = ''] = line.split(' ');
  if (line === 'connections') return askForClients(supervisor);
  if (command === 'disconnect') {
    clientMatcher(target);
    return askForClients(supervisor, target);
  }
  if (command === 'disconnect-ids') return askForClients(supervisor, NO_CLIENT, target.split(','));
  if (line === 'status') return [JSON.stringify(await supervisor.status())];
  // A reload's argument is the time for its probation.
  if (command === 'reload')
    return [JSON.stringify(await reloadAndMove(supervisor, target ? parseDuration(target) : undefined))];
  if (line === 'stop') return [JSON.stringify({ pid: process.pid })];
  throw new Error(`${UNKNOWN_COMMAND} status, reload, stop, connections and disconnect.`);
}

export async function serveControl(
  path: string,
  supervisor: Supervisor,
  stop: () => unknown,
): Promise<Server> {
  const server = createServer({ allowHalfOpen: true }, async (socket) => {
    const client = connectionOver(socket, socket);
    client.timeout(COMMAND_SECONDS);
    const command = await client.readLine({ maxBytes: MAX_COMMAND_BYTES }).catch(() => null);
    client.timeout(0);
    const pieces = await carryOut(command ?? '', supervisor).catch((error) => [
      JSON.stringify({ error: messageOf(error) }),
    ]);
    client.timeout(command === 'stop' ? 0 : COMMAND_SECONDS);
    for (const piece of [...pieces, '\n']) await client.write(piece).catch(() => {});
    // After `stop` the connection stays open until we exit, which is what the command waits for.
    if (command === 'stop') setImmediate(stop);
    else client.close();
  });
  server.maxConnections = MAX_CLIENTS;
  // Binding is synchronous, so with this umask the socket is never open to anyone but its owner.
  const umask = process.umask(0o177);
  server.listen({ path, exclusive: true });
  process.umask(umask);
  await once(server, 'listening');
  return server.on('error', () => {});
}

/** Sends a command to the server that holds a pid file, and waits until it is carried out. */
export async function control<C extends keyof Answers>(
  pidFile: string,
  command: C,
  argument?: string,
): Promise<Answers[C]> {
  const gone = (why: string, cause?: unknown): PortwrightError =>
    new PortwrightError('ERR_NOT_RUNNING', `No server answers for the pid file ${quote(pidFile)}: ${why}.`, {
      cause,
    });
  const dial = async (): Promise<Connection> => {
    const socket = createConnection(controlPathOf(pidFile));
    await once(socket, 'connect');
    return connectionOver(socket, socket);
  };
  const server = await dial().catch((error: Error) => {
    const code = codeOf(error.cause ?? error);
    if (code === 'EACCES') throw gone('permission denied. Run this as the user who started it', error);
    throw gone(code === 'ENOENT' || code === 'ECONNREFUSED' ? 'it is not running' : messageOf(error), error);
  });
  server.write(argument === undefined ? `${command}\n` : `${command} ${argument}\n`);
  const line = await server.readLine({ maxBytes: MAX_LISTING_SIZE * 3 }).catch(() => null);
  if (command === 'stop') await server.read().catch(() => null);
  server.destroy();
  if (line === null) throw gone('it hung up');
  const answer = JSON.parse(line);
  if (!('error' in answer)) return answer;
  if (command === 'reload' && !String(answer.error).startsWith(UNKNOWN_COMMAND))
    throw new PortwrightError('ERR_RELOAD_FAILED', `The reload failed. ${answer.error}`);
  throw new PortwrightError(
    'ERR_UNSUPPORTED',
    `The running supervisor cannot do that, and may need a restart. ${answer.error}`,
  );
}
