import { type BigIntStats, closeSync, createReadStream, createWriteStream, openSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import type { Address } from '../address.ts';
import { statDescriptor } from '../stat.ts';
import { hasSys } from '../sys/libc.ts';
import { duplicate } from '../sys/socket.ts';
import { joinStreams, StreamTransport, socketEndpoints } from '../transport/stream-transport.ts';
import type { Transport } from '../transport/transport.ts';

const [STDIN, STDOUT, STDERR] = [0, 1, 2] as const;

function sameFile(one: number, other: number): boolean {
  const [a, b] = [statDescriptor(one), statDescriptor(other)];
  return a.ino === b.ino && a.dev === b.dev && !a.isCharacterDevice();
}

/** Points a standard descriptor at /dev/null. `open` returns the lowest free number, which is the one just closed. */
function silence(fd: number): void {
  closeSync(fd);
  openSync('/dev/null', 'r+');
}

/** inetd gives a program its client as stderr too. Nothing that we print may go there. */
export function silenceClientStderr(): void {
  if (sameFile(STDERR, STDOUT)) silence(STDERR);
}

export function startedOnSocket(): boolean {
  return statDescriptor(STDIN).isSocket() && sameFile(STDIN, STDOUT);
}

/** Whoever holds our pipes or a unix socket is on this machine, and the access rules leave them alone. */
const LOCAL: Address = { family: 'unix', path: '' };

/** Moves the client off a standard descriptor, so that a stray `console.log` cannot reach it. */
function takeOver(fd: number): number {
  if (!hasSys()) return fd;
  const moved = duplicate(fd);
  silence(fd);
  return moved;
}

function pollable(stats: BigIntStats): boolean {
  return stats.isSocket() || stats.isFIFO();
}

/** The client on stdin and stdout, which may be one socket, pipes or files. */
export function openStdio(): Transport {
  silenceClientStderr();
  if (startedOnSocket()) {
    silence(STDOUT);
    const options = { fd: takeOver(STDIN), allowHalfOpen: true, readable: true, writable: true };
    const socket = new Socket(options).setNoDelay();
    const endpoints = socketEndpoints(socket);
    return new StreamTransport(socket, socket.localAddress ? endpoints : { peer: LOCAL });
  }
  const input: Readable = pollable(statDescriptor(STDIN))
    ? process.stdin
    : createReadStream('', { fd: STDIN });
  const fd = takeOver(STDOUT);
  const output: Writable = pollable(statDescriptor(fd))
    ? new Socket({ fd, readable: false, writable: true })
    : createWriteStream('', { fd });
  return new StreamTransport(joinStreams(input, output), { peer: LOCAL });
}
