/** One client on stdin and stdout, as inetd starts it. */
import { type BigIntStats, createReadStream, createWriteStream } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import type { Address } from '../address.ts';
import { joinStreams, StreamTransport, socketEndpoints } from '../connection/stream-transport.ts';
import type { Transport } from '../connection/transport.ts';
import { exitStatusOf, explain, toError } from '../errors.ts';
import { openSink } from '../log/sinks.ts';
import { statDescriptor } from '../stat.ts';
import { hasSys } from '../sys/libc.ts';
import { duplicate } from '../sys/socket.ts';
import type { Lifecycle } from './lifecycle.ts';
import { STDIN, STDOUT, silence, silenceClientStderr, startedOnSocket } from './stdio.ts';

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

function openClient(): Transport {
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

export async function serveStdio(lifecycle: Lifecycle, args: readonly string[]): Promise<number> {
  let stopTimeout = 0;
  silenceClientStderr();
  const client = openClient();
  try {
    await lifecycle.prepare({
      args,
      inherited: 'none',
      sink(settings) {
        stopTimeout = settings.stopTimeout;
        return openSink(settings);
      },
    });
    await lifecycle.hooks.childInitHook();
  } catch (error) {
    lifecycle.log.force('fatal', explain(error));
    await lifecycle.hooks.fatalHook(toError(error));
    return exitStatusOf(error);
  }
  const stop = (): Promise<void> => lifecycle.close({ reason: 'stop', seconds: stopTimeout });
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGQUIT']) process.on(signal, stop);
  process.on('SIGHUP', () => {}).on('SIGUSR1', () => lifecycle.log.sink.reopen?.());
  await lifecycle.serveOne(client);
  await stop();
  await lifecycle.hooks.childFinishHook();
  return 0;
}
