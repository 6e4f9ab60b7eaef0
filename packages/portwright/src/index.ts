export type {
  Address,
  Awaitable,
  Connection,
  Datagram,
  DatagramSource,
  DialOptions,
  DrainPhase,
  ErrorCode,
  Intake,
  LineOptions,
  Listener,
  LogRecord,
  Network,
  Option,
  OptionTable,
  PeerCredentials,
  PortInfo,
  PortObject,
  PortSpec,
  ProxyHeader,
  RunOptions,
  ServerEvents,
  Transport,
  TransportSink,
} from '@portwright/core';
export { httpHandler, option, PortwrightError, parseInfo, resolveInfo, socketPair } from '@portwright/core';
export type { ConnectOptions, Protocol, ProtocolHost, ServerOptions, Settings } from '@portwright/preset';
export { connect, createServer, Server, SocketListener } from '@portwright/preset';
export type { SniEntry } from '@portwright/proto-tls';
export type {
  DialogueContext,
  Farewell,
  Leg,
  Line,
  LineContext,
  LineTest,
  Steps,
  Verdict,
  Wait,
  WrapOptions,
} from '@portwright/wrap';
export {
  canFollowSasl,
  Dialogue,
  DialogueWrap,
  Hangup,
  ImapWrap,
  isMalformed,
  Pop3Wrap,
  ProtoWrap,
  SmtpWrap,
} from '@portwright/wrap';
