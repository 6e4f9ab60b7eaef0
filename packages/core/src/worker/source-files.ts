import { fileURLToPath } from 'node:url';
import { require } from '../lazy.ts';

/** The application's own modules that this process has loaded. Packages are left out. */
export function sourceFiles(): string[] {
  const files = [...Object.keys(require.cache), ...esModules()];
  const own = fileURLToPath(new URL('.', import.meta.url));
  return [...new Set(files)].filter((file) => !file.includes('/node_modules/') && !file.startsWith(own));
}

/** Node keeps no public list of ES modules. Of the inspector's ways to one, this is the quickest. */
function esModules(): string[] {
  if (!process.features.inspector) return [];
  const { Session }: typeof import('node:inspector') = require('node:inspector');
  const session = new Session();
  let urls: string[] = [];
  session.connect();
  // Within one thread the answer comes at once.
  session.post('Profiler.getBestEffortCoverage', (error, answer) => {
    if (!error) urls = answer.result.map(({ url }) => url);
  });
  session.disconnect();
  return urls.filter((url) => url.startsWith('file:')).map((url) => fileURLToPath(url));
}
