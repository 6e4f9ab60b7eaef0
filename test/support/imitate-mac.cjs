// A preload under which Portwright finds what it would find on a Mac: no koffi, and no /proc or /sys. The kernel is still Linux.
const fs = require('node:fs');

// These modules choose their own behaviour by the platform as they load.
for (const name of ['child_process', 'dgram', 'net', 'os']) require(`node:${name}`);
Object.defineProperties(process, { platform: { value: 'darwin' }, arch: { value: 'arm64' } });

for (const name of ['existsSync', 'openSync', 'readFileSync']) {
  const original = fs[name];
  const absent = (path) => (/^\/(proc|sys)\b/.test(path) ? `/dev/no-such-directory${path}` : path);
  fs[name] = (path, ...rest) => original(typeof path === 'string' ? absent(path) : path, ...rest);
}
require('node:module').syncBuiltinESMExports();
