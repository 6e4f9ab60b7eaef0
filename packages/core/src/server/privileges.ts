import { messageOf, PortwrightError } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import { groupId, primaryGroupOf, userId } from '../sys/accounts.ts';
import { changeRoot } from '../sys/process.ts';

export interface Identity {
  uid: number | undefined;
  /** The first is the primary one. */
  gids: number[];
  chroot: string | undefined;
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
  return { uid: user ? userId(user) : undefined, gids, chroot };
}

export function dropPrivileges({ uid, gids, chroot }: Identity): void {
  const [gid] = gids;
  try {
    if (chroot) changeRoot(chroot);
    // Only root may reset its groups; anyone else can only ask to be what they already are.
    if (gid !== undefined && process.geteuid?.() === 0) process.setgroups?.(gids);
    if (gid !== undefined) process.setgid?.(gid);
    if (uid !== undefined) process.setuid?.(uid);
    if (
      (uid !== undefined && process.getuid?.() !== uid) ||
      (gid !== undefined && process.getgid?.() !== gid)
    ) {
      throw new Error('the ids did not change');
    }
  } catch (cause) {
    const wanted = JSON.stringify({ user: uid, group: gid, chroot });
    const message = `Cannot take on ${wanted}: ${messageOf(cause)}. Start as root, and check that any chroot exists.`;
    throw new PortwrightError('ERR_PRIVILEGES', message, { cause });
  }
}
