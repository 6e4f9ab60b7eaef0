import { checkRedis, openRedis } from '@portwright/cluster-redis';
import * as core from '@portwright/core';
import { tcp, tcpDialOptions, tcpDriver } from '@portwright/proto-tcp';
import {
  adviseOnTls,
  directImporter,
  exportTls,
  relayImporter,
  tlsAcceptor,
  tlsDialOptions,
  tlsProtocol,
  tlsProvider,
} from '@portwright/proto-tls';
import { checkGroups, udp, udpDriver } from '@portwright/proto-udp';
import { unixDriver, unixProtocol } from '@portwright/proto-unix';
import { webSocketImporter, wsDialOptions, wsProtocol } from '@portwright/proto-ws';
import { optionGroups, type ProtocolOptions, serverOptions } from './options.ts';

/** Sets up any socket as the bundled protocol for its address and type would. */
export const anySocketDriver: core.SocketDriver<ProtocolOptions> = {
  options: serverOptions,
  setup(address, type, settings) {
    const driver = address.family === 'unix' ? unixDriver : type === 'stream' ? tcpDriver : udpDriver;
    return driver.setup(address, type, settings);
  },
};

const tls = tlsProtocol(anySocketDriver);
const unix = unixProtocol('stream', serverOptions);

function dialWith(
  choose: (info: core.PortInfo) => Pick<core.Protocol, 'dial'>,
): NonNullable<core.Protocol['dial']> {
  return (info, options) => choose(info).dial?.(info, options) ?? options.open();
}

export const preset: core.Preset = {
  options: serverOptions,
  optionGroups,
  dialOptions: { ...tcpDialOptions, ...tlsDialOptions, ...wsDialOptions },
  protocols: {
    tcp,
    udp,
    tls,
    unix,
    unixdgram: unixProtocol('dgram', serverOptions),
    ws: wsProtocol({
      driver: anySocketDriver,
      dial: dialWith(({ port }) => (typeof port === 'string' ? unix : tcp)),
    }),
    wss: wsProtocol({ driver: anySocketDriver, dial: dialWith(() => tls), acceptor: tlsAcceptor }),
  },
  tls: tlsProvider,
  importers: [core.socketImporter, relayImporter, directImporter, webSocketImporter],
  exportStream: exportTls,
  advise: adviseOnTls,
  checkPlan(plan: Parameters<typeof checkGroups>[0], readFile) {
    checkGroups(plan);
    if (plan[0]) checkRedis(plan[0].settings, readFile);
  },
  openRemoteHub: openRedis,
};
