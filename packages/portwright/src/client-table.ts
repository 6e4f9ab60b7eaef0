import {
  type ClientListing,
  clientMatcher,
  columns,
  messageOf,
  PortwrightError,
  parseDuration,
  quote,
} from '@portwright/core';

type ListedClient = ClientListing['clients'][number];

export function clientFilter(
  filters: Partial<Record<'peer' | 'listener' | 'worker' | 'generation' | 'label' | 'user' | 'idle', string>>,
): (client: ListedClient) => boolean {
  const { peer, listener, worker, generation, label, user, idle = 0 } = filters;
  const isPeer = peer === undefined ? () => true : clientMatcher(peer);
  const leastIdle = parseTimeFlag('idle', idle);
  const equals = (wanted: string | undefined, value: string | number): boolean =>
    wanted === undefined || wanted === String(value);
  return (client) =>
    isPeer(client) &&
    equals(listener, client.listener) &&
    (equals(worker, client.worker) || equals(worker, client.relay ?? client.worker)) &&
    equals(generation, client.generation) &&
    (label === undefined || client.label?.includes(label) === true) &&
    equals(user?.toLowerCase(), client.label?.toLowerCase() ?? '') &&
    client.idle >= leastIdle;
}

export function parseTimeFlag(flag: string, value: string | number): number {
  try {
    return parseDuration(value);
  } catch (error) {
    throw new PortwrightError('ERR_USAGE', `--${flag} cannot be ${quote(value)}: ${messageOf(error)}.`);
  }
}

function shortTime(seconds: number): string {
  const [size, unit] =
    seconds < 120 ? [1, 's'] : seconds < 7200 ? [60, 'm'] : seconds < 172_800 ? [3600, 'h'] : [86_400, 'd'];
  return `${Math.floor(seconds / size)}${unit}`;
}

export function clientTable(clients: readonly ListedClient[]): string[] {
  const relayed = clients.some(({ relay }) => relay);
  return columns([
    [
      ...['ID', 'PEER', 'LISTENER', 'WORKER', ...(relayed ? ['RELAY'] : [])],
      ...['GEN', 'AGE', 'IDLE', 'RECEIVED', 'SENT', 'UNSENT', 'LABEL'],
    ],
    ...clients.map(
      ({
        id,
        peer,
        listener,
        worker,
        relay = '',
        generation,
        age,
        idle,
        received,
        sent,
        unsent,
        label = '',
      }) => [
        ...[id, peer, listener, worker, ...(relayed ? [relay] : []), generation],
        ...[shortTime(age), shortTime(idle), received, sent, unsent, label],
      ],
    ),
  ]);
}
