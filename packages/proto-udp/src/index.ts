export { checkGroups } from './multicast.ts';
export { udpOptions } from './options.ts';
export { udpDriver } from './socket.ts';
export { udp } from './udp.ts';
