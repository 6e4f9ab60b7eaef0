/** How each server is started, given its port and, for a proxy, its backend's. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BENCH, BUILD } from './machine.ts';

export type Peer = (port: number, backend: number) => string[];

export const CLI: string = join(BENCH, '../dist/cli.js');

export const c: Peer = (port) => ['./echo', `${port}`];

export function node(kind: string, ...more: string[]): Peer {
  return (port) => [process.execPath, 'node.js', kind, `${port}`, ...more];
}

export function portwright(proto: string, ...flags: string[]): Peer {
  return (port) => [process.execPath, 'portwright.js', '--port', `127.0.0.1:${port}/${proto}`, ...flags];
}

/** Runs one of the handlers in peers/handlers.ts. */
export function handler(name: string, proto = 'tcp', ...flags: string[]): Peer {
  return (port) => [process.execPath, 'handlers.js', name, '--port', `127.0.0.1:${port}/${proto}`, ...flags];
}

export function bun(proto: string, ...more: string[]): Peer {
  const program = join(BENCH, '../node_modules/.cache/bun/node_modules/@oven/bun-linux-x64/bin/bun');
  return (port) => [program, join(BENCH, 'peers/bun.js'), proto, `${port}`, ...more];
}

export function ws(kind: string): Peer {
  return (port) => [process.execPath, 'ws.js', kind, `${port}`];
}

export const withRedis: Peer = (port) => [process.execPath, 'with-redis.js', `${port}`];

function withVariable(setting: string): (peer: Peer) => Peer {
  return (peer) => (port, backend) => ['env', setting, ...peer(port, backend)];
}

/** Runs a peer as it would run in a container that refuses io_uring. */
export const withoutRing = withVariable('PORTWRIGHT_IO_URING=0');

/** Has a Node or Bun server bind with SO_REUSEPORT, and print a line once it listens. */
export const sharingItsPort = withVariable('SHARE_PORT=1');

/** Left to itself, glibc may keep giving back the pages of Node's read buffers, which quarters its speed. */
export const withoutTrimming = withVariable('MALLOC_TRIM_THRESHOLD_=1000000000');

export const portwrightBytes: Peer = (port) => [
  process.execPath,
  CLI,
  'serve',
  '--port',
  `127.0.0.1:${port}`,
];

export function protoWrap(...flags: string[]): Peer {
  return (port, backend) => [
    ...[process.execPath, CLI, 'wrap', ...flags],
    ...['--listen-port', `127.0.0.1:${port}`, '--dest-port', `127.0.0.1:${backend}`],
  ];
}

export const piping: Peer = (port, backend) =>
  withVariable(`BACKEND=${backend}`)(handler('pipe'))(port, backend);

export const haproxy: Peer = (port, backend) => {
  const conf = `global\n nbthread 1\n maxconn 4000
defaults\n mode tcp\n timeout connect 5s\n timeout client 1m\n timeout server 1m
listen proxy\n bind 127.0.0.1:${port}\n server echo 127.0.0.1:${backend}\n`;
  writeFileSync(join(BUILD, 'haproxy.cfg'), conf);
  return ['/usr/sbin/haproxy', '-db', '-f', 'haproxy.cfg'];
};

export const withManyRules: Peer = (port, backend) => {
  const denied = Array.from(
    { length: 10_000 },
    (_, index) => `cidr_deny 10.${index >> 7}.${(index & 127) * 2}.0/24\n`,
  );
  writeFileSync(join(BUILD, 'rules.conf'), `${denied.join('')}cidr_allow 127.0.0.0/8\n`);
  return portwright('tcp', '--conf-file', 'rules.conf')(port, backend);
};
