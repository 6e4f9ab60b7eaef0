import {
  control,
  generationCache,
  ignoreSignals,
  PortwrightError,
  plainWords,
  quote,
  readBootstrap,
  silenceClientStderr,
  startedOnSocket,
  statusTable,
  tableOf,
  version,
} from '@portwright/core';
import { Server, serverOptions } from '@portwright/preset';
import { ImapWrap, Pop3Wrap, ProtoWrap, SmtpWrap } from '@portwright/wrap';

const USAGE = `Usage: portwright <command> [flags]

  serve [module]            Run the module's default export, a Server subclass; with none, echo.
  wrap [smtp|pop3|imap]     Run a filtering wrapper.
  check [module|wrap ...]   Check the configuration and print the listeners. Binds nothing.
  status --pid-file <file>  Show listeners, workers and connections; --json for a program.
  reload --pid-file <file>  Reload and wait. Fails with the new code's error if that failed.
  stop --pid-file <file>    Drain, stop and wait.

"portwright serve --help" and "portwright wrap --help" list the flags.
`;

function usageError(message: string): PortwrightError {
  return new PortwrightError('ERR_USAGE', `${message} See portwright --help.`);
}

export async function runCommand([command, ...args]: readonly string[]): Promise<void> {
  if (startedOnSocket()) silenceClientStderr();
  if (command === 'serve' || command === 'wrap' || command === 'check') await launch(command, args);
  else if (command === 'status' || command === 'reload' || command === 'stop') await operate(command, args);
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
  // Not `instanceof`: the module may use another copy of this package.
  if (typeof server?.run === 'function') return server;
  throw usageError(`The default export of ${quote(path)} is not a Server subclass.`);
}

async function operate(command: 'status' | 'reload' | 'stop', args: readonly string[]): Promise<void> {
  const words = args.flatMap((argument) => argument.split(/(?<=^--[^=]*)=/));
  const json = words.includes('--json');
  const [flag = '', pidFile, extra] = words.filter((word) => word !== '--json');
  if (!/^--pid[-_]?file$/i.test(flag) || !pidFile || extra)
    throw usageError(`${command} takes --pid-file <file>.`);
  const print = (answer: object, text: string): unknown =>
    process.stdout.write(json ? `${JSON.stringify(answer)}\n` : text);
  if (command === 'status') {
    const status = await control(pidFile, command);
    print(status, statusTable(status));
  } else if (command === 'reload') {
    const answer = await control(pidFile, command);
    print(answer, `Reloaded: generation ${answer.generation}.\n`);
  } else {
    print(await control(pidFile, command), 'Stopped.\n');
  }
}
