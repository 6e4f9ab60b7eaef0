/** Two servers in the test's own process, built from the source and linked as two workers are, for tests of a move's inside. */
import { Server } from '@portwright/core';
import { onTestFinished } from 'vitest';
import { MoveReceiver } from '../../packages/core/src/move/receiver.ts';
import { SocketLink } from '../../packages/core/src/move/socket-link.ts';
import { SOCK } from '../../packages/core/src/sys/platform.ts';
import { openPair } from '../../packages/core/src/sys/socket.ts';
import { socketTransportPair } from '../../packages/core/src/transport/socket-parcel.ts';
import { LIFECYCLE } from '../../packages/core/src/worker/lifecycle.ts';
import { preset } from '../../packages/preset/src/preset.ts';

/** Answers each line with "name line", unless `commands` has a function of that name. */
export async function startServer(name, commands = {}, options = {}) {
  const records = [];
  const server = new Server(
    { port: '127.0.0.1:0', logFunction: (record) => records.push(record), ...options },
    preset,
  );
  server.resumeRequest = async (client) => {
    client.resumeState = {};
    for await (const line of client.lines()) {
      await commands[line]?.(client);
      client.write(`${name} ${line}\n`);
    }
  };
  server.processRequest = server.resumeRequest;
  onTestFinished(() => server.stop({ timeout: 0 }));
  await server.start();
  return { port: server.listeners[0].port, records, lifecycle: server[LIFECYCLE]() };
}

/**
 * Drains `from` into `to`, and returns the sender's mover. `prepare` gets both ends of the link before they are used.
 * `importers` are the receiver's, beyond the bundled ones.
 */
export function drainInto(from, to, { importers = [], prepare = () => {} } = {}) {
  const [messages, descriptors] = [openPair(SOCK.STREAM), openPair(SOCK.SEQPACKET)];
  const [sending, receiving] = [0, 1].map(
    (end) => new SocketLink(messages[end], descriptors[end], (error) => from.records.push(error)),
  );
  onTestFinished(() => sending.close());
  prepare({ sending, receiving });
  const moveHost = {
    requestLinks() {},
    exportStream: (stream, transport) => preset.exportStream(stream, transport, moveHost),
    pair: socketTransportPair,
    addRelay() {},
  };
  from.lifecycle.close({ reason: 'reload', seconds: 60, moveHost });
  new MoveReceiver(to.lifecycle.running(), [...preset.importers, ...importers], receiving);
  const { mover } = from.lifecycle.running();
  mover.addLinks([sending], 2);
  return mover;
}

/** Passes each message that the link sends through `change`. If that returns nothing, the message is not sent. */
export function intercept(link, change) {
  const send = link.send.bind(link);
  link.send = (message) => [change(message, send)].map((changed) => changed && send(changed));
}
