import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT } from './files.ts';

/** Returns an example as one file of JavaScript. Through tsx, each of its processes would take a second longer to start. */
export function compiledExample(name) {
  const { outputFiles } = buildSync({
    entryPoints: [join(ROOT, 'examples', name)],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
  });
  return outputFiles[0].text;
}
