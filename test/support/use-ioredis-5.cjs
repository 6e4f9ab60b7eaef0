// Loaded with --require, this gives Portwright ioredis 5, in the way that an application's bundle gives it a package.
const key = Symbol.for('portwright.libraries');
globalThis[key] = { ...globalThis[key], ioredis: () => require('ioredis5') };
