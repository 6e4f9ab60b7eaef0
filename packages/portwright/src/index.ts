import { bundleProtocols } from '@portwright/core';
import { protocols } from './protocols.ts';

bundleProtocols(protocols);

export type {
  Connection,
  ConnectOptions,
  Datagram,
  DatagramSource,
  DrainPhase,
  ErrorCode,
  Intake,
  Listener,
  LogRecord,
  PortInfo,
  PortSpec,
  Protocol,
  ProtocolHost,
  RunOptions,
  ServerOptions,
  Settings,
} from '@portwright/core';
export {
  connect,
  createServer,
  httpHandler,
  option,
  PortwrightError,
  parseInfo,
  resolveInfo,
  Server,
  SocketListener,
  socketPair,
} from '@portwright/core';
export type {
  DialogueContext,
  Farewell,
  LineContext,
  LineTest,
  Steps,
  Verdict,
  WrapOptions,
} from '@portwright/wrap';
export { Dialogue, DialogueWrap, ImapWrap, Pop3Wrap, ProtoWrap, SmtpWrap } from '@portwright/wrap';
