/**
 * A program of its own, preloaded into a worker whose generation's source files have changed on disk, so that it
 * loads them as they were. It is passed as a data: URL, so it can import only Node's modules. Node also loads it as
 * module hooks, in a thread of their own.
 */
import fs from 'node:fs';
import Module, {
  type InitializeHook,
  type LoadHook,
  type ResolveHook,
  type ResolveHookContext,
} from 'node:module';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';

/** Reads the bootstrap as `readBootstrap` does, and leaves it where that function will find it. */
function takeSources(): Record<string, string> {
  const [key, fd] = [Symbol.for('portwright.briefing'), 3];
  if (isMainThread && process.env.PORTWRIGHT_WORKER !== undefined) {
    delete process.env.PORTWRIGHT_WORKER;
    Reflect.set(globalThis, key, JSON.parse(fs.readFileSync(fd, 'utf8')));
    fs.closeSync(fd);
  }
  return Reflect.get(globalThis, key)?.sources ?? {};
}

let sources = new Map(Object.entries(takeSources()));
let entryUrl: string | undefined;

function sourceAt(where: unknown): Buffer | undefined {
  const text = String(where);
  const base64 = sources.get(text.startsWith('file:') ? fileURLToPath(text) : text);
  return base64 === undefined ? undefined : Buffer.from(base64, 'base64');
}

/** Finds a file that has been deleted from the disk. Throws `error` for any other. */
function resolveDeleted(
  specifier: string,
  parentUrl: string | undefined,
  error: unknown,
): { url: string; shortCircuit: true } {
  const url = URL.canParse(specifier, parentUrl) && new URL(specifier, parentUrl).href;
  if (url && sourceAt(url)) return { url, shortCircuit: true };
  throw error;
}

export const initialize: InitializeHook<typeof sources> = (given) => {
  sources = given;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  if (!context.parentURL) entryUrl = specifier;
  try {
    return await next(specifier, context);
  } catch (error) {
    return resolveDeleted(specifier, context.parentURL, error);
  }
};

export const load: LoadHook = async (url, context, next) => {
  const source = sourceAt(url);
  if (!source) return next(url, context);
  const withSource = { ...context, source };
  const loaded = await next(url, withSource);
  // CommonJS is best left to the real `require`. But Node 20 would read an imported module's export names from the
  // disk.
  const required = loaded.format === 'commonjs' && (url === entryUrl || !process.version.startsWith('v20.'));
  return required ? { format: loaded.format } : { ...loaded, source };
};

/** The types of Node 20 do not have `registerHooks`. */
interface SynchronousHooks {
  resolve(specifier: string, context: ResolveHookContext, next: (...args: unknown[]) => object): object;
  load(url: string, context: object, next: (...args: unknown[]) => object): object;
}

/**
 * Node 26 deprecates `register` for hooks that run in this thread. But those would come after a compiler that still uses
 * `register`, and ours must come before it. So if anything calls that, we change over to it too.
 */
function registerInThisThread(): void {
  const registerHooks: (hooks: SynchronousHooks) => { deregister(): void } = Reflect.get(
    Module,
    'registerHooks',
  );
  const hooks = registerHooks({
    resolve(specifier, context, next) {
      try {
        return next(specifier, context);
      } catch (error) {
        return resolveDeleted(specifier, context.parentURL, error);
      }
    },
    load(url, context, next) {
      const source = sourceAt(url);
      if (!source) return next(url, context);
      const withSource = { ...context, source };
      return { ...next(url, withSource), source };
    },
  });
  const { register } = Module;
  Reflect.set(Module, 'register', (...args: unknown[]): unknown => {
    Reflect.set(Module, 'register', register);
    Module.syncBuiltinESMExports();
    hooks.deregister();
    register(import.meta.url, { data: sources });
    return Reflect.apply(register, Module, args);
  });
}

if (sources.size > 0) {
  if (Number.parseInt(process.versions.node, 10) >= 25) registerInThisThread();
  else Module.register(import.meta.url, { data: sources });
  const { readFileSync } = fs;
  Reflect.set(fs, 'readFileSync', (...args: Parameters<typeof readFileSync>): string | Buffer => {
    const source = sourceAt(args[0]);
    const encoding = typeof args[1] === 'string' ? args[1] : args[1]?.encoding;
    return source ? (encoding ? source.toString(encoding) : source) : readFileSync(...args);
  });
  Module.syncBuiltinESMExports();
  // Node reads a CommonJS entry point without `fs`, so compiling is patched too. Text that differs from the disk's
  // has been through a compiler already, and is left alone.
  const compile = Reflect.get(Module.prototype, '_compile');
  Reflect.set(
    Module.prototype,
    '_compile',
    function (this: Module, text: string, file: string, ...rest: unknown[]): unknown {
      const source = sourceAt(file);
      const fromDisk = source && fs.existsSync(file) && text.trim() === readFileSync(file, 'utf8').trim();
      return compile.call(this, fromDisk ? source.toString() : text, file, ...rest);
    },
  );
}
