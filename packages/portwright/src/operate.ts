/** The commands that talk to a running server. */

import { parseArgs } from 'node:util';
import {
  type ClientListing,
  clientMatcher,
  control,
  describeLosses,
  describeNeedForRestart,
  describeStaying,
  messageOf,
  PortwrightError,
  quote,
  type Reloaded,
  statusTable,
} from '@portwright/core';
import { clientFilter, clientTable, parseTimeFlag } from './client-table.ts';
import { pidFileIn } from './conf-pid-file.ts';
import { top } from './top.ts';

const FLAGS = {
  'pid-file': { type: 'string' },
  'conf-file': { type: 'string' },
  json: { type: 'boolean' },
  peer: { type: 'string' },
  listener: { type: 'string' },
  worker: { type: 'string' },
  generation: { type: 'string' },
  label: { type: 'string' },
  user: { type: 'string' },
  idle: { type: 'string' },
  probation: { type: 'string' },
} as const;

const IDS_AT_ONCE = 2000;

type Listed = ClientListing['clients'];

export const OPERATIONS = ['status', 'reload', 'stop', 'connections', 'disconnect', 'top'] as const;
export type Operation = (typeof OPERATIONS)[number];

function readArguments(command: Operation, args: readonly string[]) {
  try {
    const { values, positionals } = parseArgs({
      args: args.map((word) =>
        word.replace(/^--(pid|conf)[-_]?file(?==|$)/i, (_flag, kind) => `--${kind.toLowerCase()}-file`),
      ),
      options: FLAGS,
      allowPositionals: true,
    });
    const { 'pid-file': pidFile, 'conf-file': confFile, json, probation, ...filters } = values;
    const [target, extra] = command === 'disconnect' ? positionals : ['', ...positionals];
    const surplus =
      extra ?? (command === 'connections' || command === 'disconnect' ? undefined : Object.keys(filters)[0]);
    if (surplus !== undefined) throw new Error(`${command} does not take ${quote(surplus)}`);
    if (probation !== undefined && command !== 'reload')
      throw new Error(`${command} does not take "probation"`);
    if (!pidFile && !confFile) throw new Error(`${command} takes --pid-file <file> or --conf-file <file>`);
    if (target === undefined && Object.keys(filters).length === 0)
      throw new Error('disconnect takes an id, an address, a network or a filter');
    // An unset variable in a script must not disconnect everyone.
    const [blank] = Object.entries(filters).find(([, value]) => value.trim() === '') ?? [];
    if (blank && command === 'disconnect') throw new Error(`--${blank} cannot be empty`);
    return { pidFile, confFile, json, filters, target, probation };
  } catch (error) {
    throw new PortwrightError(
      'ERR_USAGE',
      `${messageOf(error).split('. ')[0]}. See portwright ${command} --help.`,
    );
  }
}

export async function operate(command: Operation, args: readonly string[]): Promise<void> {
  const { json, filters, target, probation, ...files } = readArguments(command, args);
  const pidFile = files.pidFile || pidFileIn(files.confFile ?? '');
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => process.exit());
  const print = (answer: object, text: string): unknown =>
    process.stdout.write(json ? `${terminalSafeJson(answer)}\n` : text);
  if (command === 'status') {
    const status = await control(pidFile, command);
    print(status, statusTable(status));
  } else if (command === 'reload') {
    const seconds = probation === undefined ? undefined : parseTimeFlag('probation', probation).toFixed(3);
    const answer = await control(pidFile, command, seconds);
    print(answer, describeReload(answer));
    const failure = failureOf(answer);
    if (failure)
      throw new PortwrightError('ERR_RELOAD_FAILED', `The new code serves new clients, but ${failure}`);
  } else if (command === 'connections') {
    const wanted = clientFilter(filters);
    const clients = clientsIn(await control(pidFile, command)).filter(wanted);
    print(clients, `${clientTable(clients).join('\n')}\n`);
  } else if (command === 'disconnect') {
    const isTarget = target === undefined ? () => true : clientMatcher(target);
    const wanted = clientFilter(filters);
    const { length } =
      Object.keys(filters).length === 0
        ? clientsIn(await control(pidFile, command, target))
        : await disconnectEach(
            pidFile,
            clientsIn(await control(pidFile, 'connections')).filter((one) => isTarget(one) && wanted(one)),
          );
    print({ disconnected: length }, `Disconnected ${length} ${length === 1 ? 'client' : 'clients'}.\n`);
  } else if (command === 'top') await top(pidFile);
  else print(await control(pidFile, command), 'Stopped.\n');
}

/** Returns those that were still there. */
async function disconnectEach(pidFile: string, clients: Listed): Promise<Listed> {
  const ids = clients.map(({ id }) => id);
  const ended: Listed = [];
  try {
    for (let at = 0; at < ids.length; at += IDS_AT_ONCE)
      ended.push(
        ...clientsIn(await control(pidFile, 'disconnect-ids', ids.slice(at, at + IDS_AT_ONCE).join())),
      );
  } catch (error) {
    if (!(error instanceof PortwrightError)) throw error;
  }
  // An older supervisor or worker takes only one id at a time. Any other failure comes again here.
  const done = new Set(ended.map(({ id }) => id));
  for (const id of ids.filter((one) => !done.has(one)))
    ended.push(...clientsIn(await control(pidFile, 'disconnect', id)));
  return ended;
}

function describeReload({ generation, moved, staying = {}, needsRestart }: Reloaded): string {
  const stay = describeStaying(staying);
  const moves =
    moved === undefined ? '' : ` Connections moved: ${moved}.${stay && ` Staying on the old code: ${stay}.`}`;
  return `Reloaded: generation ${generation}.${moves}\n${needsRestart ? `${describeNeedForRestart(needsRestart)}\n` : ''}`;
}

/** Returns the end of a sentence on what went wrong after the new code had taken over, if anything did. */
function failureOf({ moveFailure, lost, staying }: Reloaded): string | undefined {
  const failures = [
    moveFailure !== undefined && `its resumeRequest threw: ${quote(moveFailure)}`,
    lost && `clients were lost: ${describeLosses(lost)}. The log says why`,
    staying?.descriptors &&
      `${staying.descriptors} connections cannot move for lack of file descriptors. Raise the limit on open files`,
  ].filter(Boolean);
  return failures.length > 0 ? `${failures.join('. Also, ')}.` : undefined;
}

function clientsIn({ clients, silent }: ClientListing): Listed {
  if (silent.length > 0)
    process.stderr.write(`These workers did not answer in full: ${silent.join(', ')}.\n`);
  return clients;
}

/** JSON leaves DEL and the C1 controls as they are, and a terminal acts on them. */
function terminalSafeJson(value: object): string {
  return JSON.stringify(value).replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
