import {
  asksForHelp,
  generationCache,
  hasRun,
  ignoreSignals,
  makeEveryRunDry,
  PortwrightError,
  plainWords,
  quote,
  readBootstrap,
  silenceClientStderr,
  startedOnSocket,
  tableOf,
  version,
} from '@portwright/core';
import { Server, serverOptions } from '@portwright/preset';
import { ImapWrap, Pop3Wrap, ProtoWrap, SmtpWrap } from '@portwright/wrap';
import { operationHelp, USAGE } from './help.ts';
import { OPERATIONS, operate } from './operate.ts';

function usageError(message: string): PortwrightError {
  return new PortwrightError('ERR_USAGE', `${message} See portwright --help.`);
}

export async function runCommand([command, ...args]: readonly string[]): Promise<void> {
  if (startedOnSocket()) silenceClientStderr();
  const operation = OPERATIONS.find((name) => name === command);
  if (command === 'serve' || command === 'wrap' || command === 'check') await launch(command, args);
  else if (operation && asksForHelp(args)) process.stdout.write(operationHelp(operation));
  else if (operation) await operate(operation, args);
  else if (command === 'help' && args[0]) await runCommand([args[0], '--help']);
  else if (command === '--version' || command === '-v') process.stdout.write(`${version}\n`);
  else if (command === '--help' || command === '-h' || command === 'help') process.stdout.write(USAGE);
  else throw usageError(command ? `There is no command ${quote(command)}.` : 'A command is needed.');
}

async function launch(command: 'serve' | 'wrap' | 'check', args: readonly string[]): Promise<void> {
  ignoreSignals(readBootstrap() ? 'worker' : 'supervisor');
  // The module may come anywhere, as in `serve --watch app.js`. SmtpWrap's table holds every switch that we have.
  const words = plainWords(tableOf(SmtpWrap, serverOptions), args);
  const wrapping = command === 'wrap' || (command === 'check' && words[0] === 'wrap' && words.shift());
  const [subject, extra] = words;
  if (extra) throw usageError(`${quote(extra)} is neither a flag nor a flag's value.`);
  if (command === 'check') makeEveryRunDry();
  const server = wrapping ? makeWrapper(subject) : subject ? await loadServer(subject) : new Server();
  const usage = `portwright ${command} ${wrapping ? (subject ?? '[smtp|pop3|imap]') : '[module]'}`;
  await server.run({ argv: args, dryRun: command === 'check', usage });
}

function makeWrapper(dialect: string | undefined): Pick<Server, 'run'> {
  if (dialect === undefined) return new ProtoWrap();
  if (dialect === 'smtp') return new SmtpWrap();
  if (dialect === 'pop3') return new Pop3Wrap();
  if (dialect === 'imap') return new ImapWrap();
  throw usageError(
    `There is no wrapper for ${quote(dialect)}. Use smtp, pop3, imap, or none for a line filter.`,
  );
}

async function loadServer(path: string): Promise<Pick<Server, 'run'>> {
  const { default: exported } = await generationCache().importModule(path);
  const server =
    typeof exported === 'function' && exported.prototype?.run ? Reflect.construct(exported, []) : exported;
  // `instanceof` would not do, because the module may use another copy of this package.
  if (typeof server?.run === 'function') return server;
  // The script has called `run()` without awaiting it. That call will end the process.
  if (hasRun()) return new Promise(() => {});
  throw usageError(
    `The default export of ${quote(path)} is not a Server subclass, and the script does not call run().`,
  );
}
