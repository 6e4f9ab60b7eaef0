import { PortwrightError, quote } from '../errors.ts';
import { lookUpGroup, lookUpUser } from './process.ts';

function unknown(kind: string, name: string): never {
  throw new PortwrightError(
    'ERR_INVALID_OPTION',
    `There is no ${kind} ${quote(name)}. Create it, or give a numeric id.`,
  );
}

export function userId(user: string): number {
  return /^\d+$/.test(user) ? Number(user) : (lookUpUser(user)?.uid ?? unknown('user', user));
}

export function groupId(group: string): number {
  return /^\d+$/.test(group) ? Number(group) : (lookUpGroup(group) ?? unknown('group', group));
}

export function primaryGroupOf(user: string): number {
  const gid = lookUpUser(userId(user))?.gid;
  if (gid !== undefined) return gid;
  throw new PortwrightError(
    'ERR_MISSING_OPTION',
    `The user ${user} has no account to take a group from. Set group.`,
  );
}
