import { account, addedLater, type Option, option, type PortInfo, readUnixType } from '@portwright/core';
export function fileMode(value: unknown): number {
  const mode =
    typeof value === 'string' && /^(0o)?[0-7]+$/.test(value) ? Number(value.replace(/^(0o)?/, '0o')) : value;
  if (typeof mode === 'number' && Number.isInteger(mode) && mode >= 0 && mode <= 0o777) return mode;
  throw new Error('it must be an octal mode, like "0660" or 0o660');
}

export const unixOptions = {
  ...addedLater({
    unixType: option.custom<string | number, PortInfo['unixType']>(
      { help: 'The type of unix ports that name none.', placeholder: 'SOCK_STREAM|SOCK_DGRAM' },
      readUnixType,
    ),
  }),
  unixMode: option.custom<number | string, number | undefined>(
    { help: "The socket file's mode, such as 0660.", placeholder: 'mode', perListener: true },
    fileMode,
  ),
  unixOwner: account({ help: "The socket file's owner.", placeholder: 'user', perListener: true }),
  unixGroup: account({ help: "The socket file's group.", placeholder: 'group', perListener: true }),
};

/** Unix sockets share the backlog option with TCP, and the datagram length with UDP. */
export type UnixOptions = typeof unixOptions & Record<'listen' | 'udpRecvLen', Option<never, number>>;
