import { redisOptions } from '@portwright/cluster-redis';
import * as core from '@portwright/core';
import { tcpOptions } from '@portwright/proto-tcp';
import { tlsOptions } from '@portwright/proto-tls';
import { udpOptions } from '@portwright/proto-udp';
import { unixOptions } from '@portwright/proto-unix';
import { wsOptions } from '@portwright/proto-ws';

const protocolOptions = {
  ...tcpOptions,
  ...udpOptions,
  ...unixOptions,
  ...tlsOptions,
  ...wsOptions,
  ...redisOptions,
};

/** The options that the bundled protocols add to core's. */
export type ProtocolOptions = typeof protocolOptions;

/** Every option of `Server`, in the groups and the order of `--help` and the reference page. */
export const optionGroups: Record<string, core.OptionTable> = {
  Listening: {
    ...core.listeningOptions,
    ...core.socketOptions,
    ...tcpOptions,
    ...core.streamOptions,
    ...udpOptions,
    ...unixOptions,
  },
  TLS: tlsOptions,
  WebSocket: wsOptions,
  Cluster: { ...core.storeOptions, ...redisOptions },
  ...core.generalOptionGroups,
};

export const serverOptions: core.OptionTable = Object.assign({}, ...Object.values(optionGroups));

/**
 * A kind of listener, and optionally the way to dial it.
 *
 * @example
 * const mine: Protocol = { object: (info, server) => new MyListener(info, server) };
 */
export type Protocol = core.Protocol<ProtocolOptions>;
/** What a protocol may ask of the server. */
export interface ProtocolHost extends core.ProtocolHost<ProtocolOptions> {}

/** Gives the `protocols` option its type, which core cannot know. */
export type ProtocolsOption = { protocols: ReturnType<typeof core.protocolsOption<Protocol>> };
export type BundledOptions = ProtocolOptions & ProtocolsOption;

/** Options as code gives them. `Own` is a subclass's table of declarations. */
export type ServerOptions<Own = unknown> = core.ServerOptions<Own, BundledOptions>;
/** Options after flags, conf file and defaults are merged and checked. */
export type Settings<Own = unknown> = core.Settings<Own, BundledOptions>;
