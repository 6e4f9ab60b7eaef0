import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import type { Manifest } from '../generation/messages.ts';
import { FILE_KEY } from '../generation/startup-cache.ts';

const MAX_SNAPSHOT_BYTES = 32 * 1024 * 1024;

/** How we were started, with symlinks unresolved so that each reload can follow them anew. */
export interface Command {
  cwd: string;
  script: string;
  nodeFlags: string[];
  args: string[];
}

export function ownCommand(): Command {
  const real = process.cwd();
  const { PWD } = process.env;
  // The kernel knows only the real directory. PWD has the path with its symlinks, such as `current`.
  const cwd = PWD && isAbsolute(PWD) && realPath(PWD) === real ? PWD : real;
  const [, script = '', ...args] = process.argv;
  const inside = relative(real, script);
  return {
    cwd,
    script: inside.startsWith('..') ? script : join(cwd, inside),
    nodeFlags: process.execArgv,
    args,
  };
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    // The worker will fail to start, with the reason.
    return path;
  }
}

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
  manifest: Manifest | undefined;
  readonly #sources = new Map<string, { stamp: string | undefined; text: Buffer }>();

  constructor({ cwd, script }: Command) {
    this.cwd = realPath(cwd);
    this.script = realPath(script);
  }

  record(manifest: Manifest): void {
    this.manifest = manifest;
    let room = MAX_SNAPSHOT_BYTES;
    for (const path of manifest.sourceFiles) {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || stats.size > room) continue;
      room -= stats.size;
      this.#sources.set(path, { stamp: stamp(path), text: readFileSync(path) });
    }
  }

  /** The source files, the conf file and the certificates. */
  get files(): string[] {
    const read = Object.keys(this.manifest?.memo ?? {}).filter((key) => key.startsWith(FILE_KEY));
    return [...this.#sources.keys(), ...read.map((key) => resolve(this.cwd, key.slice(FILE_KEY.length)))];
  }

  changedSources(): Record<string, string> {
    const changed = [...this.#sources].filter(([path, source]) => stamp(path) !== source.stamp);
    return Object.fromEntries(changed.map(([path, { text }]) => [path, text.toString('base64')]));
  }
}
