import type { Logger } from 'pino';
import { parseNetwork } from '../access/networks.ts';
import { parsePattern } from '../access/patterns.ts';
import { type LevelName, parseLevel } from '../log/levels.ts';
import type { LogRecord } from '../log/record.ts';
import { facilities } from '../log/syslog-codes.ts';
import type { PortSpec } from '../ports/info.ts';
import type { MetricsRegistry } from './metrics-registry.ts';
import { firstServerType, parseServerType, SERVER_TYPES } from './net-server.ts';
import {
  addedLater,
  clampTo,
  harmless,
  type Option,
  type OptionInput,
  type OptionValues,
  option,
  parseInteger,
  refined,
} from './option.ts';
import { parseLogger } from './parsers.ts';
/** The options that do not belong to a protocol, each declared once. The preset adds the protocols' own. */

import * as parse from './parsers.ts';

export const DEFAULT_PORT = 20203;

const perListener = true;

/** Generic, because the type of a protocol is not known in this layer. */
export function protocolsOption<P>(): Option<Record<string, P | string | URL>, Record<string, unknown>> {
  const help = 'Your own protocols: a map from name to protocol or module.';
  return option.custom<Record<string, P | string | URL>, Record<string, unknown>>(
    { help, codeOnly: true, default: {} },
    parse.record,
  );
}

export const listeningOptions = {
  port: option.list<PortSpec, PortSpec>(
    { help: `What to listen on, as port strings. With none, ${DEFAULT_PORT}.`, placeholder: 'port' },
    parse.portSpec,
  ),
  host: option.list({
    help: 'The host for ports that name none. With none, every interface.',
    placeholder: 'host',
  }),
  proto: option.list({ help: 'The protocol for ports that name none. With none, tcp.', placeholder: 'name' }),
  ipv: option.list<number | string, string>(
    { help: 'The IP version for ports that name none.', placeholder: '4|6|*' },
    String,
  ),
  protocols: protocolsOption<unknown>(),
  engine: option.choice(['auto', 'direct', 'node'], {
    harmless: true,
    help: "What moves the bytes: our own system calls (direct, where available) or Node's modules.",
    default: 'auto',
  }),
};

const bufferSize = { min: 1024, max: 2 ** 29, perListener };

/** Options for any kind of socket. */
export const socketOptions = addedLater({
  receiveBuffer: option.size({ help: "The kernel's buffer for input. Unset, the system's.", ...bufferSize }),
  sendBuffer: option.size({ help: "The kernel's buffer for output. Unset, the system's.", ...bufferSize }),
  reusePort: option.boolean({
    help: 'Share the port with other programs that allow it too.',
    default: false,
    perListener,
  }),
  freeBind: option.boolean({ help: 'Bind an address that is not up yet.', default: false, perListener }),
});

export const streamOptions = {
  allowHalfOpen: option.boolean({
    harmless: true,
    help: 'Keep writing after the peer has finished sending.',
    default: true,
    perListener,
  }),
};

const limits = {
  idleTimeout: option.duration({
    help: 'Close a connection this idle; 0 is never.',
    default: 0,
    perListener,
  }),
  maxLineBytes: option.size({
    help: 'The longest line or delimited read.',
    default: '64k',
    min: 1,
    perListener,
  }),
  maxReadBytes: option.size({
    help: 'The most that `read(count)` gathers.',
    default: '16M',
    min: 1,
    perListener,
  }),
  maxWriteBytes: option.size({
    help: 'Unsent output past which the next write ends the connection.',
    default: '16M',
    min: 65_536,
    perListener,
  }),
  maxConnections: option.integer({
    help: 'Connections for each worker; more wait in the backlog.',
    default: 65_536,
    min: 1,
  }),
  maxConnectionsPerIp: option.integer({
    help: 'Connections from one address to each worker; more are refused. 0 is no limit.',
    default: 0,
  }),
  ...addedLater({
    limitScope: option.choice(['worker', 'server'], {
      help: 'What those two limits count over: each worker, or all on this machine.',
      default: 'worker',
    }),
  }),
  maxDatagrams: option.integer({ help: 'Datagrams being handled in each worker.', default: 1024, min: 1 }),
};

export const storeOptions = addedLater({
  maxStoreBytes: option.size({
    help: "The size of the cluster's store, where Redis is not the hub.",
    default: 64 * 1024 * 1024,
  }),
});

const access = {
  allow: refined(
    option.list<string | RegExp, RegExp>(
      { help: 'Admit peers whose whole address or name matches.', placeholder: 'regexp' },
      parsePattern,
    ),
    { opensIfEmpty: true },
  ),
  deny: option.list<string | RegExp, RegExp>(
    { help: 'Refuse peers whose whole address or name matches.', placeholder: 'regexp' },
    parsePattern,
  ),
  cidrAllow: refined(
    option.list({ help: 'Admit peers in a network.', placeholder: 'network' }, parseNetwork),
    { opensIfEmpty: true },
  ),
  cidrDeny: option.list({ help: 'Refuse peers in a network.', placeholder: 'network' }, parseNetwork),
  ...addedLater({
    cidrAllowFile: refined(
      option.list<string>({ help: 'A file of networks to admit, one on each line.', placeholder: 'file' }),
      { opensIfEmpty: true },
    ),
    cidrDenyFile: option.list<string>({
      help: 'A file of networks to refuse, one on each line.',
      placeholder: 'file',
    }),
  }),
  reverseLookups: option.custom<boolean | 0 | 1 | 'double', boolean | 'double'>(
    { help: "Look up each peer's name.", placeholder: 'boolean', default: false },
    parse.reverseLookups,
  ),
  doubleReverseLookups: option.custom<boolean | 0 | 1, boolean>(
    {
      help: 'Refuse a peer whose name does not lead back to its address.',
      placeholder: 'boolean',
      default: false,
    },
    parse.doubleReverseLookups,
  ),
  lookupTimeout: option.duration({ help: "Time for a peer's lookups.", default: 5, harmless: true }),
  proxyProtocol: option.boolean({
    help: 'Expect a PROXY header, version 1 or 2.',
    default: false,
    perListener,
  }),
  proxyFrom: option.list(
    { help: 'Networks trusted to send a PROXY header.', placeholder: 'network', perListener },
    parseNetwork,
  ),
  proxyTimeout: option.duration({
    help: 'Time for the PROXY header; 0 is no limit.',
    default: 5,
    perListener,
  }),
};

const processes = harmless({
  serverType: refined(
    option.custom<(typeof SERVER_TYPES)[number], (typeof SERVER_TYPES)[number]>(
      { help: 'The personality.', placeholder: SERVER_TYPES.join('|'), default: 'Multiplex' },
      parseServerType,
    ),
    { fromText: firstServerType },
  ),
  workers: option.custom<number | 'auto', number | 'auto'>(
    { help: 'Multiplex: how many workers; auto is one for each CPU.', placeholder: 'n|auto', default: 1 },
    (value) => (value === 'auto' ? value : parseInteger(value, 1, parse.MAX_WORKERS)),
  ),
  minServers: parse.workerCount('PreFork: the fewest workers. Unset, 5.', 1),
  maxServers: parse.workerCount(
    'PreForkSimple: how many workers. PreFork, Fork: the most. Unset, 50; Fork 256.',
    1,
  ),
  minSpareServers: parse.workerCount('PreFork, Fork: the fewest idle workers. Unset, 2.', 0),
  maxSpareServers: parse.workerCount('PreFork, Fork: the most idle workers. Unset, 10.', 0),
  maxRequests: option.integer({
    help: 'Replace a worker after this many requests; 0 is never. Unset, 1000 for PreFork and PreForkSimple, else 0.',
  }),
  readyTimeout: option.duration({
    help: 'Time for new workers to become ready; 0 is no limit.',
    default: 60,
  }),
  ...addedLater({
    reloadProbation: option.duration({
      help: 'Roll a reload back if the new code fails within this time; 0 is never.',
      default: 1.5,
    }),
    maxMemory: option.size({
      help: 'Replace a worker whose resident size is above this; 0 is never.',
      default: 0,
    }),
    relayTimeout: parse.durationOrNever(
      {
        help: 'Time for an old worker to relay the TLS of moved connections; 0 is never too.',
        default: 'never',
      },
      Infinity,
    ),
  }),
  drainTimeout: parse.durationOrNever(
    { help: 'Time for old connections that cannot move; 0 cuts them off at once.', default: '1h' },
    0,
  ),
  stopTimeout: option.duration({ help: 'Time for open connections at a stop.', default: 25 }),
  stopDelay: option.duration({
    help: 'Keep accepting this long after readiness fails at a stop.',
    default: 0,
  }),
  stuckTimeout: option.duration({
    help: 'Replace a worker that is unresponsive this long; 0 is never.',
    default: 30,
  }),
});

const daemon = {
  confFile: option.string({ help: 'A file of options, read again at each reload.', placeholder: 'file' }),
  user: parse.account({ help: 'Serve as this user.', placeholder: 'user' }),
  group: parse.account({
    help: "Serve as these groups, the first as primary. Unset, the user's.",
    placeholder: 'group',
  }),
  chroot: option.string({ help: 'Serve inside this directory.', placeholder: 'directory' }),
  background: option.boolean({
    help: 'Leave the terminal, and return once ready.',
    default: false,
    harmless: true,
  }),
  setsid: option.boolean({ help: 'The same as `background`.', default: false, harmless: true }),
  pidFile: option.string({
    help: 'Where to write the pid. The control socket goes beside it.',
    harmless: true,
    placeholder: 'file',
  }),
  adminPort: option.custom<string | number, PortSpec | undefined>(
    {
      help: 'Serve /metrics, /healthz and /readyz here. A bare number binds loopback.',
      placeholder: 'port',
      harmless: true,
    },
    parse.portSpec,
  ),
  ...addedLater({
    metricsRegistry: refined(
      option.custom<MetricsRegistry, MetricsRegistry | undefined>(
        { help: 'A prom-client registry, which /metrics shows summed over the workers.' },
        parse.metricsRegistry,
      ),
      { codeOnly: true },
    ),
  }),
  watch: option.boolean({
    help: 'Reload when the code or the conf file is saved.',
    default: false,
    harmless: true,
  }),
};

const logging = harmless({
  logLevel: refined(
    option.custom<number | LevelName, LevelName>(
      {
        help: '0 silent, 1 warn, 2 info, 3 debug, 4 trace, or a pino name.',
        placeholder: 'level',
        default: 2,
      },
      parseLevel,
    ),
    { fromText: clampTo(0, 4) },
  ),
  logFile: option.custom<string, string | undefined>(
    { help: 'A file to log to, or Sys::Syslog. Unset, stderr.', placeholder: 'file' },
    parse.logFile,
  ),
  logFunction: option.callback<(record: LogRecord) => void>("Takes this process's log records instead."),
  ...addedLater({
    logger: refined(
      option.custom<Logger, Logger | undefined>(
        { help: 'A pino logger of your own, in place of all these options.' },
        parseLogger,
      ),
      { codeOnly: true },
    ),
  }),
  syslogIdent: option.string({ help: 'The name in syslog.', default: 'portwright' }),
  syslogFacility: refined(
    option.choice(facilities, { help: 'The syslog facility.', placeholder: 'name', default: 'daemon' }),
    {
      fromText: (values) => values.map((text) => text.replace(/^LOG_/i, '').replace(/^security$/i, 'auth')),
    },
  ),
  syslogLogsock: option.custom<string, string>(
    {
      help: 'How to reach syslog: unix (/dev/log), udp, tcp, or a port string.',
      placeholder: 'text',
      default: 'unix',
    },
    parse.syslogSocket,
  ),
});

export const generalOptionGroups = {
  Limits: limits,
  Access: access,
  Processes: processes,
  Daemon: daemon,
  Logging: logging,
};

export const coreOptions = {
  ...listeningOptions,
  ...socketOptions,
  ...storeOptions,
  ...streamOptions,
  ...limits,
  ...access,
  ...processes,
  ...daemon,
  ...logging,
};

/** Options as code gives them. `Own` is a subclass's table of declarations, and `Bundled` the protocols'. */
export type ServerOptions<Own = unknown, Bundled = unknown> = OptionInput<typeof coreOptions> &
  OptionInput<Bundled> &
  OptionInput<Own>;
/** Options after flags, conf file and defaults are merged and checked. */
export type Settings<Own = unknown, Bundled = unknown> = OptionValues<typeof coreOptions> &
  OptionValues<Bundled> &
  OptionValues<Own>;
