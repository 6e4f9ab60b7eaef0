import {
  addedLater,
  builtInView,
  isDatagram,
  messageOf,
  type OptionTable,
  option,
  type PortSpec,
  PortwrightError,
  parseInfo,
  portSpec,
  quote,
  refined,
  tableOf,
  toList,
} from '@portwright/core';
import { type ServerOptions, type Settings, serverOptions } from '@portwright/preset';
import { splitCommand } from './pipe-backend.ts';
import type { LineTest } from './verdict.ts';

const aSwitch = option.boolean({ help: '', default: false });

export const wrapOptions = {
  standalone: option.boolean({ help: 'Listen. Off, serve one client on stdin and stdout.', default: true }),
  listenPort: option.list<PortSpec, PortSpec>({ help: 'What to listen on.', placeholder: 'port' }, portSpec),
  destType: option.choice(['ip', 'pipe'], {
    help: 'The kind of backend. Unset, it follows from the options.',
  }),
  destAddr: option.string({ help: "The backend's host. Unset, localhost.", placeholder: 'host' }),
  destPort: refined(
    option.custom<PortSpec | readonly PortSpec[], PortSpec | readonly PortSpec[] | undefined>(
      {
        help: "The backend's port, or any stream port string. Repeat it for backends to try in order.",
        placeholder: 'port',
      },
      (value) =>
        Array.isArray(value) ? (value.length > 0 ? value.map(portSpec) : undefined) : portSpec(value),
    ),
    { repeatable: true },
  ),
  destCaFile: option.string({ help: "Who may sign a TLS backend's certificate.", placeholder: 'file' }),
  pipeCmd: option.custom<string | readonly string[], readonly string[] | undefined>(
    { help: 'A program to start for each client, without a shell.', placeholder: 'command' },
    splitCommand,
  ),
  connectTimeout: option.duration({
    help: 'Time to reach a backend, and with several, for its greeting too.',
    default: 10,
    harmless: true,
  }),
  halfCloseTimeout: option.duration({
    help: 'Silence allowed from one side once the other has finished; 0 is no limit. Unset, 300; for a pipe, 3.',
    harmless: true,
  }),
  sendProxy: option.custom<boolean | 1 | 2 | 'v1' | 'v2', 1 | 2 | undefined>(
    { help: 'Open each backend connection with a PROXY header. `true` is v2.', placeholder: 'v1|v2' },
    (value) =>
      /^v?[12]$/i.test(String(value))
        ? String(value).endsWith('1')
          ? 1
          : 2
        : aSwitch.parse(value)
          ? 2
          : undefined,
  ),
  maxLineLength: option.size({ help: 'The longest line, without its terminator; 0 is off.', default: 0 }),
  onLongLine: option.choice(['truncate', 'drop', 'close'], {
    help: 'What a longer line meets.',
    default: 'truncate',
  }),
  testLine: option.callback<LineTest>("Judges each of the client's lines."),
  testReply: option.custom<boolean | 0 | 1 | LineTest, boolean | LineTest>(
    {
      help: "Test the backend's lines too: as the client's, or with a function.",
      placeholder: 'boolean',
      default: false,
    },
    // A function's type cannot be checked any further at run time.
    (value) => (typeof value === 'function' ? (value as LineTest) : aSwitch.parse(value)),
  ),
  tests: option.string({
    help: 'A module that exports tests, such as `testLine` and `testReply`.',
    placeholder: 'file',
  }),
  ...addedLater({
    warnOnly: option.boolean({
      help: 'Only log what the block lists, `maxLineLength` and the tests would refuse or change.',
      default: false,
    }),
  }),
};

export type WrapTable = typeof wrapOptions;
/** The options of a wrapper, including those of its `Server`. */
export type WrapOptions<Own = unknown> = ServerOptions<WrapTable & Own>;
export type WrapSettings = Settings<WrapTable>;

export function missing(message: string): never {
  throw new PortwrightError('ERR_MISSING_OPTION', message);
}

export function conflict(message: string): never {
  throw new PortwrightError('ERR_CONFLICTING_OPTIONS', message);
}

function checkStreams(name: string, ports: readonly PortSpec[], proto?: readonly string[]): void {
  if (ports.length === 0) return;
  if (parseInfo(ports, { proto }).some(isDatagram)) {
    conflict(`${name} names a datagram socket, and a wrapper needs a stream. Use tcp, tls or unix.`);
  }
}

/** Checks the options against each other, and says what they mean to the server underneath. */
export function settle(
  options: WrapSettings,
): Pick<WrapSettings, 'port' | 'serverType' | 'destType' | 'standalone'> {
  const { listenPort, port, destAddr, destPort, pipeCmd } = options;
  const standalone = options.standalone && options.serverType !== 'INET';
  const ports = [...listenPort, ...port];
  const destType = options.destType ?? (pipeCmd && destPort === undefined ? 'pipe' : 'ip');

  if (listenPort.length > 0 && port.length > 0) conflict('listenPort and port say the same thing. Keep one.');
  if (!standalone && ports.length > 0)
    conflict('listenPort has no use when standalone is off. Leave one out.');
  if (options.testLine && options.tests) conflict('testLine and tests both give the test. Keep one.');
  if (destType === 'ip' && pipeCmd)
    conflict('pipeCmd is only for destType pipe, without destAddr or destPort.');
  for (const name of ['destAddr', 'destPort', 'destCaFile', 'sendProxy'] as const) {
    if (destType === 'pipe' && options[name] !== undefined)
      conflict(`${name} is only for destType ip, not with pipeCmd.`);
  }
  for (const backend of destAddr ? toList(destPort) : []) {
    const [named, fallback] = [backend, 0].map((one) => parseInfo(one, { host: destAddr })[0]?.host);
    if (named !== fallback)
      conflict('destPort names its own host or path, and destAddr another. Leave destAddr out.');
  }
  checkStreams('listenPort', ports, options.proto);
  checkStreams('destPort', toList(destPort));

  if (destType === 'pipe' && !pipeCmd) missing('destType is pipe, but pipeCmd is missing. Name the program.');
  if (destType === 'ip' && destPort === undefined)
    missing('destPort is missing. Name the backend, or give pipeCmd.');
  if (standalone && ports.length === 0)
    missing('listenPort is missing. Name a port, or turn standalone off.');
  return { port: ports, serverType: standalone ? options.serverType : 'INET', destType, standalone };
}

/** TypeScript cannot look inside `Settings` while a subclass's own table is still a type parameter. */
export function concrete<Table = unknown>(options: object): Settings<WrapTable & Table> {
  return options as Settings<WrapTable & Table>;
}

/** Returns a function that hides a subclass's own options, where `table` has since gained options of the same names. */
export function bundledView(wrapper: object, table: OptionTable): <S extends object>(settings: S) => S {
  return builtInView(tableOf(wrapper.constructor, serverOptions), table);
}

export function checked<T>(name: string, value: unknown, parse: (value: unknown) => T): T {
  try {
    return parse(value);
  } catch (error) {
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      `${name} cannot be ${quote(value)}: ${messageOf(error)}.`,
    );
  }
}
