/**
 * An entry point, preloaded into a worker whose generation's source files have changed on disk, so that it loads them as
 * they were. The same file is registered as module hooks, which Node runs in a thread of their own.
 */

import fs from 'node:fs';
import { type InitializeHook, type LoadHook, type ResolveHook, register } from 'node:module';
import { fileURLToPath } from 'node:url';
import { readBootstrap } from '../generation/bootstrap.ts';

let sources = new Map(Object.entries(readBootstrap()?.sources ?? {}));

let entryUrl: string | undefined;

function sourceAt(where: unknown): Buffer | undefined {
  const text = String(where);
  const base64 = sources.get(text.startsWith('file:') ? fileURLToPath(text) : text);
  return base64 === undefined ? undefined : Buffer.from(base64, 'base64');
}

export const initialize: InitializeHook<typeof sources> = (given) => {
  sources = given;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (!context.parentURL) entryUrl = specifier;
  try {
    return await next(specifier, context);
  } catch (error) {
    // The file may have been deleted.
    const url = URL.canParse(specifier, context.parentURL) && new URL(specifier, context.parentURL).href;
    if (url && sourceAt(url)) return { url, shortCircuit: true };
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  const source = sourceAt(url);
  if (!source) return next(url, context);
  const withSource = { ...context, source };
  const loaded = await next(url, withSource);
  // CommonJS is best left to the real `require`, which reads through fs. But Node 20 would go to the disk
  // for an imported one's export names.
  const required = loaded.format === 'commonjs' && (url === entryUrl || !process.version.startsWith('v20.'));
  return required ? { format: loaded.format } : { ...loaded, source };
};

if (sources.size > 0) {
  register(import.meta.url, { data: sources });
  const { readFileSync } = fs;
  Reflect.set(fs, 'readFileSync', (...args: Parameters<typeof readFileSync>): string | Buffer => {
    const source = sourceAt(args[0]);
    const encoding = typeof args[1] === 'string' ? args[1] : args[1]?.encoding;
    return source ? (encoding ? source.toString(encoding) : source) : readFileSync(...args);
  });
}
