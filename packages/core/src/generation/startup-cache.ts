import { existsSync, realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { PortwrightError, quote } from '../errors.ts';
import { importFile, type ModuleExports } from '../import-file.ts';
import { systemLookup } from '../ports/resolve-info.ts';
import { type ReadFile, readSmallFile } from '../small-file.ts';

export const FILE_KEY = 'file:';

/**
 * The files and lookups that a generation's first worker read at its start. Later workers get the same answers,
 * so a conf file that has been edited meanwhile does not change them.
 */
export class StartupCache {
  readonly #entries: Record<string, string> | undefined;

  /** Without `entries`, nothing is cached. That is the case under `start()`. */
  constructor(entries?: Record<string, string>) {
    this.#entries = entries;
  }

  readonly readFile: ReadFile = (path) =>
    Buffer.from(
      this.#get(FILE_KEY + path, () => readSmallFile(path).toString('base64')),
      'base64',
    );

  /** For a file that is large or slow to parse. It is what `make` returns for the file that later workers get. */
  compile(kind: string, path: string, make: (path: string) => Buffer): Buffer {
    if (!this.#entries) return make(path);
    const { deflateRawSync, inflateRawSync } = process.getBuiltinModule('node:zlib');
    let made: Buffer | undefined;
    const packed = this.#get(`${kind}:${path}`, () => {
      made = make(path);
      return deflateRawSync(made, { level: 1 }).toString('base64');
    });
    // The supervisor finds the files to watch by these keys.
    this.#get(FILE_KEY + path, () => '');
    return made ?? inflateRawSync(Buffer.from(packed, 'base64'));
  }

  async lookUp(host: string): Promise<{ address: string }[]> {
    const key = `host:${host}`;
    const found = this.#entries?.[key] ?? JSON.stringify(await systemLookup(host));
    return JSON.parse(this.#get(key, () => found));
  }

  /** Imports a file that the operator named, from wherever its symlinks led when the generation began. */
  importModule(path: string): Promise<ModuleExports> {
    const real = this.#get(`module:${path}`, () => {
      if (existsSync(path)) return realpathSync(path);
      throw new PortwrightError('ERR_USAGE', `There is no module ${quote(path)}. Check the path.`);
    });
    return importFile(pathToFileURL(real).href);
  }

  #get(key: string, find: () => string): string {
    if (!this.#entries) return find();
    this.#entries[key] ??= find();
    return this.#entries[key];
  }
}
