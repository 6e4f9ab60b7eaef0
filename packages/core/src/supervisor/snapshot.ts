import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { PortwrightError, quote } from '../errors.ts';
import { WORKER_VARIABLE, workerMark } from '../generation/bootstrap.ts';
import { splitEnvFiles } from '../generation/environment.ts';
import type { Manifest } from '../generation/messages.ts';
import { FILE_KEY } from '../generation/startup-cache.ts';
import { type Command, realPath } from './command.ts';

const MAX_SNAPSHOT_BYTES = 32 * 1024 * 1024;

function stamp(path: string): string | undefined {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino}:${size}:${ctimeMs}`;
  } catch {
    return undefined;
  }
}

/** One generation's code and configuration as they were when it started. Its later workers get the same. */
export class Snapshot {
  readonly cwd: string;
  readonly script: string;
  /** How many earlier leaders of this generation were given up, as their files were edited under them. */
  readonly restarts: number;
  manifest: Manifest | undefined;
  readonly #command: Command;
  readonly #node: string;
  readonly #takenAt = Date.now();
  readonly #sources = new Map<string, { stamp: string | undefined; text: Buffer }>();

  constructor(command: Command, restarts = 0) {
    this.#command = command;
    this.#node = realPath(command.node);
    this.cwd = realPath(command.cwd);
    this.script = realPath(command.script);
    this.restarts = restarts;
  }

  /**
   * Returns false if a file has been edited since the leader started, so that the leader may run other code than this.
   */
  record(manifest: Manifest): boolean {
    this.manifest = manifest;
    let room = MAX_SNAPSHOT_BYTES;
    let unedited = true;
    for (const path of manifest.sourceFiles) {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || stats.size > room) continue;
      room -= stats.size;
      const before = stamp(path);
      this.#sources.set(path, { stamp: before, text: readFileSync(path) });
      // A time in the future is a file server's clock, not an edit.
      const recent = Math.floor(stats.ctimeMs) > this.#takenAt && stats.ctimeMs <= Date.now() + 1;
      if (recent || stamp(path) !== before) unedited = false;
    }
    return unedited;
  }

  /** The source files, the conf file and the certificates. */
  get files(): string[] {
    const { memo = {}, cwd = this.cwd } = this.manifest ?? {};
    const read = Object.keys(memo).filter((key) => key.startsWith(FILE_KEY));
    return [...this.#sources.keys(), ...read.map((key) => resolve(cwd, key.slice(FILE_KEY.length)))];
  }

  changedSources(): Record<string, string> {
    const changed = [...this.#sources].filter(([path, source]) => stamp(path) !== source.stamp);
    return Object.fromEntries(changed.map(([path, { text }]) => [path, text.toString('base64')]));
  }

  /** How to start a worker. With `replay`, it loads the changed sources from its bootstrap. */
  launch(replay: boolean): { node: string; args: string[]; env: NodeJS.ProcessEnv } {
    const { node, nodeFlags, args, env } = this.#command;
    const { environment, replayUrl = '' } = this.manifest ?? {};
    if (!existsSync(this.cwd))
      throw new PortwrightError('ERR_USAGE', `The working directory ${quote(this.cwd)} is gone.`);
    // Later workers get the variables that the leader read, whatever has become of the file.
    const flags = environment === undefined ? nodeFlags : splitEnvFiles(nodeFlags).otherFlags;
    return {
      // We use the generation's own Node binary, unless an upgrade has removed it.
      node: existsSync(this.#node) ? this.#node : node,
      args: [...(replay ? ['--import', replayUrl] : []), ...flags, this.script, ...args],
      env: { ...env, ...environment, [WORKER_VARIABLE]: workerMark(process.pid) },
    };
  }
}
