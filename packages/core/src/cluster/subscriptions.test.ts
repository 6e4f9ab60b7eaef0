import fc from 'fast-check';
import { expect, test } from 'vitest';
import { socketPair } from '../client/socket-pair.ts';
import { Subscriptions } from './subscriptions.ts';

const CLIENTS = 6;
const step = fc.record({
  act: fc.constantFrom(...Array(6).fill('text'), 'except', 'bytes', 'write', 'join', 'leave', 'end', 'turn'),
  topic: fc.constantFrom('a', 'a', 'a', 'b'),
  who: fc.nat(CLIENTS - 1),
  size: fc.constantFrom(0, 1, 1, 1, 3000),
});

test("each connection gets its messages and its handler's writes in their order, however a burst is broken", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const subscriptions = new Subscriptions(expect.unreachable);
      const clients = Array.from({ length: CLIENTS }, () => {
        const [ours, theirs] = socketPair();
        for (const topic of 'ab') subscriptions.add(topic, ours);
        return { ours, theirs, topics: new Set('ab'), expected: '' };
      });
      for (const [sequence, { act, topic, who, size }] of steps.entries()) {
        const [client, text] = [clients[who], `${sequence}é`.repeat(size)];
        const expectOn = (some) => {
          for (const one of some) if (one.ours.writable) one.expected += text;
        };
        if (act === 'turn') await new Promise(setImmediate);
        else if (act === 'end') client.ours.end();
        else if (act === 'join') subscriptions.add(topic, client.topics.add(topic) && client.ours);
        else if (act === 'leave') subscriptions.remove(topic, client.topics.delete(topic) && client.ours);
        else if (act === 'write') expectOn(client.ours.write(text) && [client]);
        else {
          const except = act === 'except' ? client.ours : undefined;
          const data = act === 'bytes' ? Buffer.from(text) : text;
          subscriptions.deliver({ topic, publisher: 1, sequence, data }, except);
          expectOn(clients.filter(({ ours, topics }) => topics.has(topic) && ours !== except));
        }
      }
      for (const { ours, theirs, expected } of clients) {
        ours.end();
        const chunks = [];
        for await (const chunk of theirs) chunks.push(chunk);
        for (const end of [ours, theirs]) end.destroy();
        expect(String(Buffer.concat(chunks))).toBe(expected);
      }
    }),
  );
});
