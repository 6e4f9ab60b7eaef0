import { once } from 'node:events';
import { CORE, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';

export const ROUNDS: number = Number(process.env.BENCH_ROUNDS ?? 15);
const SECONDS = 0.6;
const WARM_UP_SECONDS = 2;

interface Load {
  title: string;
  /** The load generator's mode, its sockets, and the lines in flight on each. */
  shape: [mode: string, sockets: number, inFlight: number];
  peers: Record<string, peers.Peer>;
}

const ONE: Load['shape'] = ['lines', 50, 1];
const MANY: Load['shape'] = ['lines', 50, 64];
const CONNECT: Load['shape'] = ['connect', 50, 1];

const servers = {
  Portwright: peers.portwright('tcp'),
  'Portwright, no io_uring': peers.withoutRing(peers.portwright('tcp')),
  'node:net + readline': peers.node('readline'),
  'node:net, tuned': peers.node('tuned'),
  'Net::Server Multiplex': peers.netServer('Multiplex'),
  'Net::Server PreForkSimple': peers.netServer('PreForkSimple'),
  'Tuned Net::Server': peers.netServer('Multiplex', 'tcp', 'tuned'),
  C: peers.c,
};
const proxies = {
  ProtoWrap: peers.protoWrap('--max-line-length', '100'),
  'ProtoWrap, no io_uring': peers.withoutRing(peers.protoWrap('--max-line-length', '100')),
  HAProxy: peers.haproxy,
  nginx: peers.nginx,
};
const tls = {
  Portwright: peers.portwright('tls', '--ssl-cert-file', 'key.pem'),
  'node:tls + readline': peers.node('readline', 'key.pem'),
  'node:tls, tuned': peers.node('tuned', 'key.pem'),
};
const measured: peers.Peer = (port) => peers.portwright('tcp', '--admin-port', '0')(port, 0);

export const loads: Load[] = [
  { title: 'One line in flight', shape: ONE, peers: { ...servers, 'Portwright + adminPort': measured } },
  { title: '64 lines in flight', shape: MANY, peers: servers },
  {
    title: 'Connect, one line, close',
    shape: CONNECT,
    peers: { ...servers, 'Net::Server Single': peers.netServer('Single') },
  },
  {
    title: 'Connect, with more to do',
    shape: CONNECT,
    peers: {
      Portwright: peers.portwright('tcp'),
      'Two workers': peers.portwright('tcp', '--workers', '2'),
      '10,000 CIDR rules': peers.withManyRules,
    },
  },
  {
    title: 'UDP echo',
    shape: ['udp', 8, 16],
    peers: {
      Portwright: peers.portwright('udp'),
      'node:dgram': peers.node('dgram'),
      'Net::Server Single': peers.netServer('Single', 'udp'),
      C: peers.c,
    },
  },
  { title: 'Proxy, one line in flight', shape: ONE, peers: proxies },
  {
    title: 'Proxy, 64 lines in flight',
    shape: MANY,
    peers: { ...proxies, 'ProtoWrap + testLine': peers.protoWrap('--tests', 'line-test.js') },
  },
  { title: 'Proxy, connect, one line, close', shape: CONNECT, peers: proxies },
  { title: 'TLS, one line in flight', shape: ['tls', 50, 1], peers: tls },
  { title: 'TLS, 64 lines in flight', shape: ['tls', 50, 64], peers: tls },
  {
    title: 'Bulk, 1 MiB in flight',
    shape: ['lines', 4, 16_384],
    peers: {
      Portwright: peers.portwrightBytes,
      'node:net pipe': peers.node('pipe'),
      'node:net pipe, tuned malloc': peers.withoutTrimming(peers.node('pipe')),
    },
  },
];

export interface Sample {
  count: number;
  seconds: number;
  p99: number;
}

export function startLoad(
  [mode, sockets, inFlight]: Load['shape'],
  port: number,
  seconds: number,
  idle = 0,
): Program {
  return new Program(['./load', mode, port, seconds, sockets, inFlight, idle].map(String), CORE.load);
}

/** All of a load's peers are up together, and take turns round by round, so that drift meets them alike. */
export async function measureLoad({ title, shape, peers: entrants }: Load): Promise<Table> {
  const backendPort = await freePort();
  const backend = await new Program(peers.c(backendPort, 0), CORE.load).listening(backendPort);
  const field: { server: Program; port: number; row: Required<Row> }[] = [];
  for (const [peer, command] of Object.entries(entrants)) {
    const port = await freePort();
    const server = await new Program(command(port, backendPort), CORE.server).listening(
      port,
      shape[0] === 'udp' ? 'udp' : 'tcp',
    );
    await startLoad(shape, port, WARM_UP_SECONDS).output();
    field.push({ server, port, row: { peer, values: [], cpuMicros: [], busy: [], p99Micros: [] } });
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const { server, port, row } of field) {
      const load = startLoad(shape, port, SECONDS);
      // It speaks once its connections are open. Handshakes are not to be charged to the lines.
      if (load.child.stderr) await once(load.child.stderr, 'data');
      const before = server.cpuSeconds;
      const { count, seconds, p99 }: Sample = JSON.parse(await load.output());
      const cpu = server.cpuSeconds - before;
      row.values.push(count / seconds / 1000);
      row.cpuMicros.push((cpu / count) * 1e6);
      row.busy.push(cpu / seconds);
      row.p99Micros.push(p99);
    }
  }
  await Promise.all([backend, ...field.map(({ server }) => server)].map((program) => program.stop()));
  return { title, unit: 'thousands a second', rows: field.map(({ row }) => row) };
}
