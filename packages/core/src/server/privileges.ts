import { messageOf, PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import { groupId, primaryGroupOf, userId } from '../sys/accounts.ts';
import { hasSys } from '../sys/libc.ts';
import { type Account, changeRoot, lookUpUser } from '../sys/process.ts';

export interface Identity {
  uid: number | undefined;
  /** The first one is the primary group. */
  gids: number[];
  chroot: string | undefined;
  /** The user's entry in the password database, if it has one. */
  account: Account | undefined;
}

/** Looks the names up, which cannot be done from inside a chroot. */
export function identityOf({ user, group, chroot }: Settings): Identity | undefined {
  if (!user && !group && !chroot) return undefined;
  const gids = group
    ? group
        .trim()
        .split(/[\s,]+/)
        .map(groupId)
    : user
      ? [primaryGroupOf(user)]
      : [];
  const uid = user ? userId(user) : undefined;
  const account = user && hasSys() ? lookUpUser(/^\d+$/.test(user) ? Number(user) : user) : undefined;
  return { uid, gids, chroot, account };
}

/** The groups that list the user as a member. It needs root, and the group database, so it comes before a chroot. */
function groupsOf(account: Account | undefined, primary: number): number[] {
  if (!account) return [];
  Reflect.get(process, 'initgroups')(account.name, primary);
  // Node adds the effective group to this list, and that must not be root's.
  process.setegid?.(primary);
  return process.getgroups?.() ?? [];
}

export function dropPrivileges({ uid, gids, chroot, account }: Identity): void {
  const [gid] = gids;
  try {
    // Only root may reset its groups; anyone else can only ask to be what they already are.
    if (gid !== undefined && process.geteuid?.() === 0)
      process.setgroups?.([...new Set([...gids, ...groupsOf(account, gid)])]);
    if (chroot) changeRoot(chroot);
    if (gid !== undefined) process.setgid?.(gid);
    if (uid !== undefined) process.setuid?.(uid);
    if (
      (uid !== undefined && process.getuid?.() !== uid) ||
      (gid !== undefined && process.getgid?.() !== gid)
    ) {
      throw new Error('the ids did not change');
    }
    if (account)
      Object.assign(process.env, { HOME: account.home, USER: account.name, LOGNAME: account.name });
  } catch (cause) {
    const wanted = JSON.stringify({ user: uid, group: gid, chroot });
    const message = `Cannot take on ${wanted}: ${messageOf(cause)}. Start as root, and check that any chroot exists.`;
    throw new PortwrightError('ERR_PRIVILEGES', message, { cause });
  }
}
