import { once } from 'node:events';
import { baseline } from './baseline.ts';
import { CORE, freePort, Program } from './machine.ts';
import * as peers from './peers.ts';
import type { Row, Table } from './results.ts';

export const ROUNDS: number = Number(process.env.BENCH_ROUNDS ?? 15);
const SECONDS = 0.6;
/**
 * The warm-up has several parts, because each part's new connections make V8 compile again.
 */
const WARM_UP = { parts: 4, seconds: 1 };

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
  'node:net, tuned': peers.node('tuned'),
  Bun: peers.bun('tcp'),
  C: peers.c,
  ...baseline('tcp'),
};
const proxies = {
  ProtoWrap: peers.protoWrap('--max-line-length', '100'),
  'pipe()': peers.piping,
  HAProxy: peers.haproxy,
};
export const CERTIFICATE: string[] = ['--ssl-cert-file', 'key.pem'];
export const DIRECT: string[] = ['--ssl-record-layer', 'direct'];
const tls = {
  Portwright: peers.portwright('tls', ...CERTIFICATE),
  'node:tls, tuned': peers.node('tuned', 'key.pem'),
  ...baseline('tls', ...CERTIFICATE),
};
const directEcho = {
  'Portwright, direct, forEach': peers.handler('forEach', 'tls', ...CERTIFICATE, ...DIRECT),
  Bun: peers.bun('tcp', 'key.pem'),
};

/** The load generator answers no ping. */
export const NO_PINGS: string[] = ['--ws-ping-interval', '1h'];
const webSockets = {
  Portwright: peers.handler('messages', 'ws', ...NO_PINGS),
  Bun: peers.bun('ws'),
  ws: peers.ws('echo'),
};

export const loads: Load[] = [
  {
    title: 'One line in flight',
    shape: ONE,
    peers: { ...servers, 'Portwright, no io_uring': peers.withoutRing(peers.portwright('tcp')) },
  },
  {
    title: '64 lines in flight',
    shape: MANY,
    peers: { ...servers, 'Portwright, forEach': peers.handler('forEach') },
  },
  {
    title: 'Connect, one line, close',
    shape: CONNECT,
    peers: {
      ...servers,
      '10,000 CIDR rules': peers.withManyRules,
    },
  },
  {
    title: 'UDP echo',
    shape: ['udp', 8, 16],
    peers: {
      Portwright: peers.portwright('udp'),
      'node:dgram': peers.node('dgram'),
      Bun: peers.bun('udp'),
      C: peers.c,
      ...baseline('udp'),
    },
  },
  { title: 'TLS, one line in flight', shape: ['tls', 50, 1], peers: directEcho },
  { title: 'TLS, 64 lines in flight', shape: ['tls', 50, 64], peers: { ...tls, ...directEcho } },
  {
    title: 'TLS handshakes',
    shape: ['handshake', 8, 1],
    peers: { ...tls, 'Portwright, direct': peers.portwright('tls', ...CERTIFICATE, ...DIRECT) },
  },
  {
    title: '64 frames in flight',
    shape: ['frames', 50, 64],
    peers: {
      Portwright: peers.handler('frames'),
      'node:net, tuned': peers.node('frames'),
    },
  },
  {
    title: 'Broadcast to 1,000',
    shape: ['broadcast', 1000, 16],
    peers: {
      Portwright: peers.handler('topic'),
      'A loop over a Set': peers.handler('set'),
    },
  },
  { title: 'WebSocket, one message in flight', shape: ['ws', 50, 1], peers: webSockets },
  { title: 'WebSocket, 64 messages in flight', shape: ['ws', 50, 64], peers: webSockets },
  { title: 'WebSocket, 16 KiB binary', shape: ['ws-binary', 50, 1], peers: webSockets },
  {
    title: 'WebSocket, broadcast to 1,000',
    shape: ['ws-broadcast', 1000, 16],
    peers: {
      Portwright: peers.handler('messageTopic', 'ws', ...NO_PINGS),
      Bun: peers.bun('ws-topic'),
      ws: peers.ws('topic'),
    },
  },
  {
    title: 'Proxy, 64 lines in flight',
    shape: MANY,
    peers: { ...proxies, 'ProtoWrap + testLine': peers.protoWrap('--tests', 'line-test.js') },
  },
  { title: 'Proxy, connect, one line, close', shape: CONNECT, peers: proxies },
  {
    title: 'Bulk, 1 MiB in flight',
    shape: ['lines', 4, 16_384],
    peers: {
      Portwright: peers.portwrightBytes,
      'node:net pipe, tuned malloc': peers.withoutTrimming(peers.node('pipe')),
    },
  },
];

export interface Sample {
  count: number;
  seconds: number;
}

export function startLoad(
  [mode, sockets, inFlight]: Load['shape'],
  port: number,
  seconds: number,
  idle = 0,
): Program {
  return new Program(['./load', mode, port, seconds, sockets, inFlight, idle].map(String), CORE.load);
}

/**
 * All of a load's peers run at the same time and take turns round by round, so that the machine's drift affects them
 * alike.
 */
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
    for (let part = 0; part < WARM_UP.parts; part++) await startLoad(shape, port, WARM_UP.seconds).output();
    field.push({ server, port, row: { peer, values: [], busy: [] } });
  }
  for (let round = 0; round < ROUNDS; round++) {
    // Every other round runs backwards, as a server's predecessor leaves the kernel more or less to clean up.
    for (const { server, port, row } of round % 2 === 0 ? field : field.toReversed()) {
      const load = startLoad(shape, port, SECONDS);
      // The generator writes to stderr once its connections are open. CPU time counts from then, so that it leaves
      // out the handshakes.
      if (load.child.stderr) await once(load.child.stderr, 'data');
      const before = server.cpuSeconds;
      const { count, seconds }: Sample = JSON.parse(await load.output());
      const cpu = server.cpuSeconds - before;
      row.values.push(count / seconds / 1000);
      row.busy.push(cpu / seconds);
    }
  }
  await Promise.all([backend, ...field.map(({ server }) => server)].map((program) => program.stop()));
  return { title, unit: 'thousands a second', rows: field.map(({ row }) => row) };
}
