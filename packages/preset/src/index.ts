export { type ConnectOptions, connect, type DialerOptions } from './connect.ts';
export {
  type Protocol,
  type ProtocolHost,
  type ServerOptions,
  type Settings,
  serverOptions,
} from './options.ts';
export { createServer, Server } from './server.ts';
export { SocketListener } from './socket-listener.ts';
