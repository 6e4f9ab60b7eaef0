import { addedLater, clampTo, harmless, type OptionValues, option, refined } from '@portwright/core';
export const tcpOptions = harmless({
  listen: refined(
    option.integer({ help: 'The accept backlog.', default: 4096, min: 1, max: 2 ** 30, perListener: true }),
    { fromText: clampTo(1, 2 ** 30) },
  ),
  noDelay: option.boolean({ help: 'Send TCP segments at once.', default: true, perListener: true }),
  keepAlive: option.duration({
    help: 'Silence before TCP keep-alive probes; 0 is off.',
    default: 60,
    perListener: true,
  }),
  ...addedLater({
    keepAliveInterval: option.duration({
      help: "Time between keep-alive probes. Unset, the system's.",
      perListener: true,
    }),
    keepAliveCount: option.integer({
      help: "Unanswered probes that end a connection. Unset, the system's.",
      min: 1,
      max: 127,
      perListener: true,
    }),
    userTimeout: option.duration({
      help: 'End a connection whose output has gone unacknowledged this long; 0 is never.',
      default: 0,
      perListener: true,
    }),
  }),
});

export type TcpOptions = typeof tcpOptions;

const { listen: _listen, ...forDialling } = tcpOptions;
export const tcpDialOptions = forDialling;
export type TcpDialSettings = OptionValues<typeof tcpDialOptions>;
