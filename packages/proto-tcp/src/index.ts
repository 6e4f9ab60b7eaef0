export { tcpDialOptions, tcpOptions } from './options.ts';
export { tcpDriver } from './socket.ts';
export { tcp } from './tcp.ts';
