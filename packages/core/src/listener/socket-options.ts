import type { Address, SocketType } from '../address.ts';
import type { Settings } from '../options/catalogue.ts';
import { IP, LEVEL, SO } from '../sys/platform.ts';
import type { SocketSetting } from '../sys/socket-settings.ts';
/** The settings for the options that any kind of socket can have. */
export function commonSettings({ family }: Address, type: SocketType, settings: Settings): SocketSetting[] {
  const { receiveBuffer, sendBuffer } = settings;
  const [reusePort, freeBind] = [settings.reusePort, settings.freeBind].map((on) =>
    on && family !== 'unix' ? 1 : undefined,
  );
  return settingsFrom([
    ['receiveBuffer', LEVEL.SOCKET, SO.RCVBUF, receiveBuffer],
    ['sendBuffer', LEVEL.SOCKET, SO.SNDBUF, sendBuffer],
    ['reusePort', LEVEL.SOCKET, SO.REUSEPORT, reusePort],
    // Some mDNS responders share their port by this option alone.
    ['reusePort', LEVEL.SOCKET, SO.REUSEADDR, type === 'dgram' ? reusePort : undefined],
    ['freeBind', LEVEL.IP, IP.FREEBIND, freeBind],
  ]);
}

/** Turns rows into socket settings, and leaves out the rows whose value is undefined. */
export function settingsFrom(
  rows: [option: string, level: number, name: number, value: number | undefined][],
): SocketSetting[] {
  return rows.flatMap(([option, level, name, value]) =>
    value === undefined ? [] : [{ option, level, name, value }],
  );
}
