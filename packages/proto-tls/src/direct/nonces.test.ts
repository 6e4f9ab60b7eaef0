/** Real connections, exports and imports follow the steps of a move in seeded orders, while workers die or give up. */
import { closeSync, readdirSync } from 'node:fs';
import { AeadKey, aeadInputs, EXPORT, internalLink, NO_BYTES } from '@portwright/core';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { layerFor, SUITES } from '../../../../test/support/record-layers.ts';
import { dataIn, keyUpdate, TYPE } from '../../../../test/support/tls-records.ts';
import { flushNow } from '../../../core/src/connection/control.ts';
import { ConnectionExport, ConnectionImport, movedError } from '../../../core/src/connection/handover.ts';
import { receiverSteps, senderSteps } from '../../../core/src/move/steps.ts';
import { duplicate } from '../../../core/src/sys/socket.ts';
import { decodeValue } from '../../../core/src/values/decode.ts';
import { encodeValue } from '../../../core/src/values/encode.ts';
import { DIRECT_FORMAT } from '../direct-format.ts';
import { importSession } from './import-session.ts';
import { RecordTransport } from './record-transport.ts';

const WIRE = { kind: 'wire', version: 1 };
const nothing = () => {};

/** A worker's copy of the socket. It never closes, so the wire shows whatever any worker writes at any time. */
function socketOn(wire, worker) {
  worker.socket = {
    ...{
      fd: -1,
      framed: false,
      localAddress: nothing,
      peerAddress: nothing,
      resume: nothing,
      pause: nothing,
      end: nothing,
      close: nothing,
    },
    write(bytes) {
      const count = worker.dead ? 0 : Math.min(bytes.length, wire.room);
      wire.room -= count;
      wire.output.push(Buffer.from(bytes.subarray(0, count)));
      return count < bytes.length ? bytes.subarray(count) : undefined;
    },
    [EXPORT]: () => [{ ...WIRE, commit: nothing }],
  };
  return worker.socket;
}

/** Moves the connection of `from` to a new worker. Returns the events that can happen next. */
function move(wire, from, to) {
  const lanes = { toOld: [], toNew: [], oldHub: [], newHub: [] };
  const state = { linked: true, descriptors: [] };
  const send = (lane, event) => state.linked && lanes[lane].push(event);
  const unlink = () => {
    send('toOld', 'lost');
    send('toNew', 'lost');
    state.linked = false;
  };
  const importInto = (worker, descriptors) => {
    const parcels = decodeValue(state.commit).map((parcel) => ({
      ...parcel,
      descriptors: parcel.kind === DIRECT_FORMAT.kind ? descriptors : [],
    }));
    const importers = [
      { ...WIRE, import: () => socketOn(wire, worker) },
      { ...DIRECT_FORMAT, import: importSession },
    ];
    const incoming = new ConnectionImport(parcels, importers);
    worker.connection = internalLink(incoming.transport);
    incoming.restore(worker.connection);
    flushNow(worker.connection);
    incoming.transport.resume();
  };
  const sender = senderSteps({
    offer() {
      state.outgoing = new ConnectionExport(from.connection, {});
      [state.descriptors, state.spare] = [0, 1].map(() => state.outgoing.descriptors.map(duplicate));
      send('toNew', 'offer');
    },
    sync: () => lanes.oldHub.push('synced'),
    letGo() {
      expect(state.outgoing.settle()).toBe(true);
      state.commit = encodeValue(state.outgoing.commit(NO_BYTES, movedError()).parcels).bytes;
    },
    commit: () => send('toNew', 'commit'),
    keep: () => state.outgoing.cancel(),
    finish: nothing,
    close: unlink,
  });
  const receiver = receiverSteps({
    prepare: nothing,
    sync: () => lanes.newHub.push('synced'),
    answer: () => send('toOld', 'answer'),
    resume() {
      importInto(to, state.descriptors.splice(0));
      // Not even a worker with the same commit and a copy of the same pipe gets the keys a second time.
      expect(() => importInto({}, state.spare.splice(0))).toThrow(/without its keys/);
    },
    discard: () => state.descriptors.splice(0).map((fd) => closeSync(fd)),
    watch: () => lanes.newHub.push('settled'),
    report: () => send('toOld', 'resumed'),
  });
  const deliver = (lane, worker, steps) => () =>
    lanes[lane].splice(0, 1).map((event) => worker.dead || steps.on(event)).length > 0;
  const kill = (worker) => () => {
    worker.dead = true;
    unlink();
  };
  sender.on('begin');
  return {
    step: () => `${sender.state} ${receiver.state}`,
    progress: [
      deliver('toOld', from, sender),
      deliver('toNew', to, receiver),
      deliver('oldHub', from, sender),
      deliver('newHub', to, receiver),
    ],
    faults: {
      'the sender dies': kill(from),
      'the receiver dies': kill(to),
      rollback: () => from.dead || sender.on('cancel'),
    },
    cleanUp() {
      state.outgoing.cancel();
      for (const fd of [...state.descriptors, ...state.spare]) closeSync(fd);
    },
  };
}

/** Runs three moves, one behind the other, with traffic between their steps. The fault comes in the second. */
function run({ suite, nearLimit, traffic, fault, faultAt }, nonces) {
  const { session, sender, receiver } = layerFor(suite, {
    sequence: nearLimit && suite.version === 'TLSv1.3' ? suite.recordLimit - 4 : 0,
  });
  const wire = { room: 100, output: [], input: [] };
  const workers = [{}];
  workers[0].connection = internalLink(
    new RecordTransport(socketOn(wire, workers[0]), session, { unopened: NO_BYTES, unsent: NO_BYTES }),
  );
  const serving = () => workers.filter(({ connection, dead }) => connection?.writable && !dead);
  let [written, turn, hit] = ['', 0, undefined];
  const ACTIONS = [
    // Every handler writes, also one whose connection has moved.
    (size) => {
      const text = `${turn}`.padEnd(size % 7 ? size : size * 200, '.');
      if (serving().length > 0) written += text;
      for (const { connection } of workers.filter((one) => one.connection && !one.dead)) {
        connection.write(text);
        flushNow(connection);
      }
    },
    (size) => {
      wire.room += size * size;
      serving()[0]?.socket.sink.onWritable();
    },
    // The peer asks for a new key, in two records, and its bytes arrive in pieces.
    (size) => {
      if (wire.input.length === 0 && sender.isTls13) {
        const halves = [keyUpdate(1).subarray(0, 2), keyUpdate(1).subarray(2)].map((half) =>
          sender.seal(TYPE.handshake, half),
        );
        sender.update();
        wire.input.push(...Buffer.concat([...halves, sender.seal(TYPE.data, 'x')]));
      }
      serving()[0]?.socket.sink.onData(Buffer.from(wire.input.splice(0, size % 50)), false);
    },
  ];
  const act = () => {
    const [choice, size] = traffic[turn++ % traffic.length];
    ACTIONS[choice % ACTIONS.length](size);
    expect(serving().length).toBeLessThanOrEqual(1);
    return choice;
  };
  for (let round = 0; round < 3 && serving().length > 0; round++) {
    const { step, progress, faults, cleanUp } = move(wire, serving()[0], workers[workers.push({}) - 1]);
    for (let count = 0, busy = true; busy; count++) {
      if (round === 1 && count === faultAt) {
        hit = `${fault}: ${step()}`;
        faults[fault]();
      }
      const first = act();
      busy = progress.some((_, index) => progress[(first + index) % progress.length]());
    }
    cleanUp();
  }
  wire.room = Infinity;
  ACTIONS[1](0);
  const records = receiver.openAll(Buffer.concat(wire.output));
  const arrived = String(dataIn(records));
  expect(arrived === (serving().length > 0 ? written : written.slice(0, arrived.length))).toBe(true);
  if (fault === 'rollback') expect(serving()).toHaveLength(1);
  expect(records.filter(({ type }) => type === TYPE.alert)).toEqual([]);
  expect(nonces.length).toBeGreaterThanOrEqual(records.length);
  expect(new Set(nonces).size).toBe(nonces.length);
  for (const { connection } of workers) connection?.destroy();
  return hit;
}

test('no nonce is used twice, and the peer gets only whole and right records, whichever step a fault comes at', async () => {
  const [nonces, hits, { seal }] = [[], new Set(), AeadKey.prototype];
  AeadKey.prototype.seal = function (...args) {
    nonces.push(aeadInputs().nonce.toString('hex'));
    seal.apply(this, args);
  };
  onTestFinished(() => void Object.assign(AeadKey.prototype, { seal }));
  const FAULTS = ['the sender dies', 'the receiver dies', 'rollback'];
  const STEPS = [
    ...['offered idle', 'offered preparing', 'offered answered', 'catchingUp answered', 'flushing answered'],
    ...['committed answered', 'committed catchingUp', 'committed watching', 'committed idle', 'idle idle'],
  ];
  const schedule = fc.record({
    suite: fc.constantFrom(...SUITES),
    nearLimit: fc.boolean(),
    traffic: fc.array(fc.tuple(fc.nat(11), fc.integer({ min: 1, max: 200 })), {
      minLength: 5,
      maxLength: 40,
    }),
  });
  const descriptors = [];
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(schedule, async (given) => {
      // What earlier runs have left for later must not pile up.
      await new Promise(setImmediate);
      const [fault, faultAt] = [FAULTS[runs % FAULTS.length], runs++ % STEPS.length];
      nonces.length = 0;
      hits.add(run({ ...given, fault, faultAt }, nonces));
      descriptors[Math.min(runs, 2) - 1] = readdirSync('/proc/self/fd').length;
    }),
  );
  expect([...hits].sort()).toEqual(
    FAULTS.flatMap((fault) => STEPS.map((step) => `${fault}: ${step}`)).sort(),
  );
  expect(descriptors[1]).toBe(descriptors[0]);
});
