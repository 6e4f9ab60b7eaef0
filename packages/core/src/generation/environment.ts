import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseEnv } from 'node:util';
import { LAUNCH_DIRECTORY } from '../launch-directory.ts';
import { initialEnvironment } from '../sys/process.ts';

const ENV_FILE_FLAG = /^--env-file(?:-if-exists)?(?:=(.*))?$/;

/** Only Linux can tell the first environment later. Elsewhere it is copied now, before the script can change it. */
const AT_IMPORT = process.platform === 'linux' ? undefined : { ...process.env };

/** Splits Node's flags into the files that `--env-file` names, and all the other flags. */
export function splitEnvFiles(nodeFlags: readonly string[]): { files: string[]; otherFlags: string[] } {
  const [files, otherFlags]: [string[], string[]] = [[], []];
  const waiting = [...nodeFlags];
  for (let flag = waiting.shift(); flag !== undefined; flag = waiting.shift()) {
    const match = ENV_FILE_FLAG.exec(flag);
    if (match) files.push(match[1] ?? waiting.shift() ?? '');
    else otherFlags.push(flag);
  }
  return { files, otherFlags };
}

/** Returns the environment that this process was started with, before any .env file was loaded into it. */
export function environmentAtLaunch(): NodeJS.ProcessEnv {
  return initialEnvironment() ?? withoutEnvFiles(AT_IMPORT ?? process.env);
}

/** Node loads these files before any code runs. So a variable is taken to be a file's if it has the file's value. */
function withoutEnvFiles(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const loaded = Object.assign({}, ...splitEnvFiles(process.execArgv).files.map(readEnvFile));
  return Object.fromEntries(Object.entries(env).filter(([name, value]) => loaded[name] !== value));
}

function readEnvFile(path: string): object {
  try {
    return parseEnv(readFileSync(resolve(LAUNCH_DIRECTORY ?? '', path), 'utf8'));
  } catch {
    // `--env-file-if-exists` may name a file that is not there.
    return {};
  }
}
