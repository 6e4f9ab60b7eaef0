/** All that is loaded on first use. */
export { importSession } from './import-session.ts';
export { testCiphers, testHandshakes } from './self-test.ts';
export { startDirect } from './start.ts';
