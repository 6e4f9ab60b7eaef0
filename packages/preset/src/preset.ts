import { checkRedis, openRedis } from '@portwright/cluster-redis';
import * as core from '@portwright/core';
import { tcp, tcpDialOptions, tcpDriver } from '@portwright/proto-tcp';
import {
  adviseOnTls,
  exportTls,
  relayImporter,
  tlsDialOptions,
  tlsProtocol,
  tlsProvider,
} from '@portwright/proto-tls';
import { checkGroups, udp, udpDriver } from '@portwright/proto-udp';
import { unixDriver, unixProtocol } from '@portwright/proto-unix';
import { optionGroups, type ProtocolOptions, serverOptions } from './options.ts';

/** Sets up any socket as the bundled protocol for its address and type would. */
export const anySocketDriver: core.SocketDriver<ProtocolOptions> = {
  options: serverOptions,
  setup(address, type, settings) {
    const driver = address.family === 'unix' ? unixDriver : type === 'stream' ? tcpDriver : udpDriver;
    return driver.setup(address, type, settings);
  },
};

export const preset: core.Preset = {
  options: serverOptions,
  optionGroups,
  dialOptions: { ...tcpDialOptions, ...tlsDialOptions },
  protocols: {
    tcp,
    udp,
    tls: tlsProtocol(anySocketDriver),
    unix: unixProtocol('stream', serverOptions),
    unixdgram: unixProtocol('dgram', serverOptions),
  },
  tls: tlsProvider,
  importers: [core.socketImporter, relayImporter],
  exportStream: exportTls,
  advise: adviseOnTls,
  checkPlan(plan: Parameters<typeof checkGroups>[0], readFile) {
    checkGroups(plan);
    if (plan[0]) checkRedis(plan[0].settings, readFile);
  },
  openRemoteHub: openRedis,
};
