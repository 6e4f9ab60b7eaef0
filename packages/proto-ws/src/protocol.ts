/** All that is loaded on first use. */
export { requestUpgrade } from './client-handshake.ts';
export { importLayer } from './layer.ts';
export { makeListener } from './listener.ts';
