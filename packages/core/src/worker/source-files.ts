import type { Runtime, Session } from 'node:inspector';
import { basename, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadedCommonJsFiles, ownUrl, requireModule } from '../libraries.ts';

/** The application's own modules that this process has loaded. Packages are left out. */
export function sourceFiles(): string[] {
  const files = [...loadedCommonJsFiles(), ...esModules()];
  const own = fileURLToPath(ownUrl());
  // In an application's bundle, the file that holds this code is the application's, and so are its neighbours.
  const bundled = !/^portwright-.*\.js$/.test(basename(own));
  const isOurs = (file: string): boolean => !bundled && dirname(file) === dirname(own);
  return [...new Set(files)].filter((file) => !file.includes('/node_modules/') && !isOurs(file));
}

/** Node keeps no public list of ES modules, so the inspector is asked. Within one thread it answers at once. */
function esModules(): string[] {
  // Node's permission model may refuse the inspector. Outside that model there is no `permission`.
  if (!process.features.inspector || process.permission?.has('inspector') === false) return [];
  const inspector = requireModule<typeof import('node:inspector')>('node:inspector');
  const session = new inspector.Session();
  session.connect();
  const urls = fromLoader(session) ?? fromDebugger(session);
  session.disconnect();
  return urls.filter((url) => url.startsWith('file:')).map((url) => fileURLToPath(url));
}

/**
 * Reads the loader's own cache, which `module.register` has in scope. Returns undefined if this Node has no such cache.
 */
function fromLoader(session: Session): string[] | undefined {
  const ask = <Answer>(method: string, params: object): Answer | undefined => {
    let answer: object | undefined;
    session.post(method, params, (_error, given) => {
      answer = given;
    });
    // Each caller names the type that the protocol has for its method.
    return answer as Answer | undefined;
  };

  const expression = 'process.getBuiltinModule("node:module").register';
  const register = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression })?.result;
  const scopes = ask<Runtime.GetPropertiesReturnType>('Runtime.getProperties', {
    objectId: register?.objectId,
    ownProperties: true,
  })?.internalProperties?.find(({ name }) => name === '[[Scopes]]');
  const urls: unknown = ask<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', {
    objectId: scopes?.value?.objectId,
    functionDeclaration: 'function () { return [...this[0].object.cascadedLoader.loadCache.keys()]; }',
    returnByValue: true,
  })?.result.value;
  // If this module is missing from it, we have found the wrong object.
  return Array.isArray(urls) && urls.includes(ownUrl()) ? urls : undefined;
}

/**
 * Lists the modules in the documented way, which is 20 ms slower: the debugger announces each script when it is
 * switched on.
 */
function fromDebugger(session: Session): string[] {
  const urls: string[] = [];
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  session.post('Debugger.enable');
  return urls;
}
