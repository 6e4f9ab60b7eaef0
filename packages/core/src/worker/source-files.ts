import { fileURLToPath } from 'node:url';
import { require } from '../lazy.ts';

/** The application's own modules that this process has loaded. Packages are left out. */
export function sourceFiles(): string[] {
  const files = [...Object.keys(require.cache), ...esModules()];
  const own = fileURLToPath(new URL('.', import.meta.url));
  return [...new Set(files)].filter((file) => !file.includes('/node_modules/') && !file.startsWith(own));
}

/** Node keeps no public list of ES modules, but the debugger announces each script as it is switched on. */
function esModules(): string[] {
  if (!process.features.inspector) return [];
  const { Session }: typeof import('node:inspector') = require('node:inspector');
  const session = new Session();
  const urls: string[] = [];
  session.connect();
  session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
  // Within one thread this is synchronous.
  session.post('Debugger.enable');
  session.disconnect();
  return urls.filter((url) => url.startsWith('file:')).map((url) => fileURLToPath(url));
}
