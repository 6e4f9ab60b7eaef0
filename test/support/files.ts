import { chmodSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url)).replace(/\/$/, '');
export const CLI = join(ROOT, 'dist/cli.js');

export function put(directory, files) {
  for (const [name, text] of Object.entries(files)) {
    const path = join(directory, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.part`, text);
    renameSync(`${path}.part`, path);
  }
}

/** A directory for one test, in which `portwright` can be imported. */
export function scratch(files = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'pw-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  chmodSync(directory, 0o755);
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(ROOT, join(directory, 'node_modules/portwright'));
  for (const name of ['tsx', 'express', 'mqtt-packet', 'prom-client', 'ws']) {
    symlinkSync(join(ROOT, 'node_modules', name), join(directory, 'node_modules', name));
  }
  put(directory, files);
  return directory;
}

/** Writes a self-signed certificate for `name` and for loopback, which serves as its own CA. */
export async function certificate(directory, name = 'localhost', file = name) {
  // It takes a quarter of a second to load, and most test files need no certificate.
  const { generate } = await import('selfsigned');
  const { cert, private: key } = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      {
        name: 'subjectAltName',
        altNames: [
          { type: 2, value: name },
          { type: 7, ip: '127.0.0.1' },
        ],
      },
    ],
  });
  put(directory, { [`${file}.crt`]: cert, [`${file}.key`]: key });
  const options = { sslCertFile: join(directory, `${file}.crt`), sslKeyFile: join(directory, `${file}.key`) };
  return { cert, key, options };
}
