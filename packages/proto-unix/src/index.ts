export { unixOptions } from './options.ts';
export { unixDriver } from './socket.ts';
export { unixProtocol } from './unix.ts';
