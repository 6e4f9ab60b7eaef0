export { clientMatcher } from './access/client-matcher.ts';
export { addressBytes, addressText, inNetworks, type Network, parseNetwork } from './access/networks.ts';
export type { ProxyHeader } from './access/proxy-header.ts';
export {
  type Address,
  bracketed,
  hostOf,
  inetAddress,
  isWildcard,
  type PeerCredentials,
  pathOf,
  type SocketType,
  withoutZone,
} from './address.ts';
export { inSharedContext } from './async-context.ts';
export type { Awaitable } from './awaitable.ts';
export { openWithTls } from './client/dial-attempt.ts';
export { type AttemptOptions, connect, Dialer, type DialerOptions } from './client/dialer.ts';
export { socketPair } from './client/socket-pair.ts';
export { realTime, settlesWithin } from './clock.ts';
export type { ClaimOptions } from './cluster/claims.ts';
export type { Cluster, SubscribeOptions } from './cluster/cluster.ts';
export { randomPublisher } from './cluster/envelope.ts';
export { filterForPrefix, isPrefix, prefixIn } from './cluster/filters.ts';
export { PUBLISHER_LOST_MESSAGES } from './cluster/gaps.ts';
export type { Job } from './cluster/jobs.ts';
export { CLUSTER_LIMITS, JOB_TIMES } from './cluster/limits.ts';
export { pairsIn } from './cluster/listings.ts';
export { notACounter } from './cluster/memory-store.ts';
export { OWN_CLUSTER } from './cluster/public-cluster.ts';
export { type SetOptions, Store } from './cluster/store.ts';
export { failSoon, unavailable } from './cluster/unavailable.ts';
export { Watchdog } from './cluster/watchdog.ts';
export { Connection, type DrainPhase, type TlsSession } from './connection/connection.ts';
export {
  connectionOver,
  idleSeconds,
  internalLink,
  isClosed,
  peekLine,
  receivedBytes,
  sentBytes,
} from './connection/control.ts';
export { Datagram } from './connection/datagram.ts';
export type { FrameOptions } from './connection/frames.ts';
export type { LineOptions } from './connection/line-decoder.ts';
export type { Messages } from './connection/messages.ts';
export { Pipe, pipe } from './connection/pipe.ts';
export { Pump, type PumpFilter, type PumpOutput, type PumpOwner, type Side } from './connection/pump.ts';
export type { ReadOptions } from './connection/read-bounds.ts';
export { BuiltInState } from './connection/resume-state.ts';
export type { TopicCallback } from './connection/topic-queue.ts';
export {
  carryMessages,
  type OtherRequest,
  setPeerAddress,
  UPGRADE,
  type UpgradeDialled,
  type Upgrader,
} from './connection/upgrade.ts';
export { WRITTEN } from './connection/writer.ts';
export { type Counters, describeLosses } from './counters.ts';
export { deferred } from './deferred.ts';
export type { ServerEvents } from './dispatch/handlers.ts';
export { LIMIT_GOODBYE } from './dispatch/limit-goodbye.ts';
export { ageOf, offerToEndEarly } from './dispatch/session.ts';
export { chooseEngine, dialSocket } from './engine/choose.ts';
export type { BoundSocket, ControlMessages, DialSetup, Engine, SocketPlan } from './engine/engine.ts';
export {
  codeOf,
  type ErrorCode,
  exitStatusOf,
  explain,
  isError,
  messageOf,
  PortwrightError,
  quote,
  toError,
} from './errors.ts';
export type { Codec, FullCodec, InPlaceEncoder } from './framing/codec.ts';
export { codecs } from './framing/codecs.ts';
export type { DelimitedOptions } from './framing/delimited.ts';
export type { LengthOptions } from './framing/length.ts';
export type { BackendReport } from './generation/backend-report.ts';
export { generationCache, readBootstrap } from './generation/bootstrap.ts';
export type { CertificateDates, CertificateSet, LoadedCertificates } from './generation/certificates.ts';
export type { ClientRow } from './generation/messages.ts';
export { describeStaying } from './generation/move-report.ts';
export { RotatingSecret, type Secrets } from './generation/rotating-secret.ts';
export { ignoreSignals } from './generation/signals.ts';
export { StartupCache } from './generation/startup-cache.ts';
export { lazy } from './lazy.ts';
export { requireModule } from './libraries.ts';
export { type SocketDriver, SocketListener } from './listener/socket-listener.ts';
export { settingsFrom } from './listener/socket-options.ts';
export { type LevelName, NUMBERED_LEVELS, parseLevel } from './log/levels.ts';
export { Log } from './log/log.ts';
export type { LogRecord } from './log/record.ts';
export {
  generalOptionGroups,
  listeningOptions,
  protocolsOption,
  type ServerOptions,
  type Settings,
  socketOptions,
  storeOptions,
  streamOptions,
} from './options/catalogue.ts';
export { parseConf } from './options/conf-syntax.ts';
export { asksForHelp, plainWords } from './options/flags.ts';
export { defaultLayer } from './options/layer.ts';
export { readListFile } from './options/list-file.ts';
export type { MetricsRegistry } from './options/metrics-registry.ts';
export { fold } from './options/names.ts';
export {
  addedLater,
  clampTo,
  harmless,
  type Option,
  type OptionTable,
  type OptionValues,
  option,
  parseChoice,
  parseDuration,
  parseInteger,
  parseText,
  refined,
} from './options/option.ts';
export { account, portSpec, record } from './options/parsers.ts';
export { builtInView, listenerSettings, mergeSettings, tableOf } from './options/settings.ts';
export { readUnixType } from './ports/grammar.ts';
export {
  isDatagram,
  type PortInfo,
  type PortObject,
  type PortSpec,
  protocolName,
  toList,
} from './ports/info.ts';
export { parseInfo } from './ports/parse-info.ts';
export { resolveInfo } from './ports/resolve-info.ts';
export { serverNameOf, serverNameOption } from './ports/server-name.ts';
export { ipVersionOf } from './ports/words.ts';
export type {
  BackendContext,
  BackendOwner,
  Claim,
  ClaimBackend,
  ClusterBackend,
  JobBackend,
  RunAnswer,
  RunOutcome,
} from './protocol/cluster-backend.ts';
export type { CertificateWatch } from './protocol/preset.ts';
export {
  type Preset,
  SERVICES,
  type ServerServices,
  servicesOf,
  type TlsProvider,
} from './protocol/preset.ts';
export type {
  DialOptions,
  Intake,
  Listener,
  Protocol,
  ProtocolHost,
  SendTarget,
  ServerListener,
} from './protocol/protocol.ts';
export { type ServerHandlers, withHandlers } from './server/create-server.ts';
export { httpHandler } from './server/http.ts';
export { netHandler } from './server/net.ts';
export { hasRun, makeEveryRunDry, type RunOptions } from './server/run.ts';
export { Server } from './server/server.ts';
export { silenceClientStderr, startedOnSocket } from './server/stdio.ts';
export { TestServer } from './server/test-server.ts';
export { type ReadFile, readSmallFile } from './small-file.ts';
export { removePath, statPath } from './stat.ts';
export { control } from './supervisor/control.ts';
export type { ClientListing } from './supervisor/control-clients.ts';
export type { Reloaded } from './supervisor/control-reload.ts';
export {
  columns,
  describeNeedForRestart,
  type Status,
  statusTable,
  workerTable,
} from './supervisor/status.ts';
export { groupId, userId } from './sys/accounts.ts';
export { AEAD, type AeadAlgorithm, AeadKey, aeadInputs } from './sys/aead.ts';
export { interfaceIndex } from './sys/interfaces.ts';
export { needSys } from './sys/libc.ts';
export {
  CMSGHDR,
  IN_PKTINFO,
  IN6_PKTINFO,
  IP,
  IP_MREQN,
  IPV6,
  IPV6_MREQ,
  LEVEL,
  MAX_SOCKET_PATH,
  SO,
  TCP,
} from './sys/platform.ts';
export type { SendQueue } from './sys/send-queue.ts';
export { bindSocket, getOption, openSocket, setOption } from './sys/socket.ts';
export { applyFileAccess, checkSocketPath, type FileAccess, removeStaleSocket } from './sys/socket-file.ts';
export { queryFor } from './sys/socket-query.ts';
export type { SocketSetting } from './sys/socket-settings.ts';
export {
  BATCHED_BELOW,
  type BatchedLayer,
  type BatchedTransport,
  isBatched,
} from './transport/batched-transport.ts';
export { BridgedStream, type StreamTap } from './transport/bridged-stream.ts';
export { ByteQueue } from './transport/byte-queue.ts';
export { allocate, copyOf } from './transport/copy.ts';
export type { DatagramSource } from './transport/datagram-source.ts';
export { MemoryTransport } from './transport/memory-transport.ts';
export type {
  CloseOptions,
  FrameTexts,
  LateOutput,
  LayerHost,
  Message,
  MessageLayer,
  WebSocketDetails,
} from './transport/message-layer.ts';
export {
  EXPORT,
  type ExportableTransport,
  type ExportedPart,
  type ExportHost,
  exportTransport,
  type Format,
  type Importer,
  type LayerDetails,
  type Parcel,
  type TransportPair,
} from './transport/parcel.ts';
export { ReadBuffer } from './transport/read-buffer.ts';
export { SecretPipe } from './transport/secret-pipe.ts';
export { socketImporter } from './transport/socket-parcel.ts';
export {
  DIRECT_TLS,
  type DirectTlsResult,
  type StartDirectTls,
  type StartTls,
} from './transport/start-tls.ts';
export { asTlsSocket, StreamTransport } from './transport/stream-transport.ts';
export type { FinalInput, Transport, TransportSink } from './transport/transport.ts';
export { MAX_BYTES_PER_CHARACTER, NO_BYTES } from './transport/transport.ts';
export { version } from './version.ts';
