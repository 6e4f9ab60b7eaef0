import { existsSync, realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import {
  control,
  PortwrightError,
  quote,
  remember,
  silenceClientStderr,
  startedOnSocket,
  statusTable,
} from '@portwright/core';
import manifest from '../../../package.json' with { type: 'json' };
import { Server } from './index.ts';

const USAGE = `Usage: portwright <command> [flags]

  serve [module]            Run the module's default export, a Server subclass; with none, echo.
  check [module]            Check the configuration and print the listeners. Binds nothing.
  status --pid-file <file>  Show listeners, workers and connections; --json for a program.
  reload --pid-file <file>  Reload and wait. Fails with the new code's error if that failed.
  stop --pid-file <file>    Drain, stop and wait.

"portwright serve --help" lists the flags.
`;

function usageError(message: string): PortwrightError {
  return new PortwrightError('ERR_USAGE', `${message} See portwright --help.`);
}

export async function runCommand([command, ...args]: readonly string[]): Promise<void> {
  if (startedOnSocket()) silenceClientStderr();
  if (command === 'serve' || command === 'check') await serve(command, args);
  else if (command === 'status' || command === 'reload' || command === 'stop') await operate(command, args);
  else if (command === '--version' || command === '-v') process.stdout.write(`${manifest.version}\n`);
  else if (command === '--help' || command === '-h' || command === 'help') process.stdout.write(USAGE);
  else
    throw usageError(command ? `There is no command ${quote(command)}.` : `A command is needed.\n\n${USAGE}`);
}

async function serve(command: string, args: readonly string[]): Promise<void> {
  // The module may come anywhere among the flags, as in `serve --watch app.js`.
  const takesValue = (flag = ''): boolean =>
    /^-[^=]*$/.test(flag) && !/^--(watch|background|setsid)$/.test(flag);
  const [module, extra] = args.filter(
    (argument, index) => !argument.startsWith('-') && !takesValue(args[index - 1]),
  );
  if (extra) throw usageError(`${quote(extra)} is neither a flag nor the module.`);
  const server = module ? await loadServer(module) : new Server();
  await server.run({ argv: args, dryRun: command === 'check', usage: `portwright ${command} [module]` });
}

export async function importFile(path: string): Promise<Record<string, unknown>> {
  const real = remember(`module:${path}`, () => {
    if (!existsSync(path)) throw usageError(`There is no file ${quote(path)}.`);
    return realpathSync(path);
  });
  return import(pathToFileURL(real).href);
}

async function loadServer(path: string): Promise<Pick<Server, 'run'>> {
  const { default: exported } = await importFile(path);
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
