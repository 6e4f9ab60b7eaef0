import * as v from 'valibot';
import type { WorkerMessage } from '../generation/messages.ts';
import {
  AGGREGATORS,
  LABEL_NAME,
  METRIC_NAME,
  METRIC_TYPES,
  SUFFIXES,
} from '../generation/metrics-report.ts';
import { messageText } from '../log/record.ts';

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const finite = v.pipe(v.number(), v.finite());
const failures = { total: count, failed: count, message: v.optional(v.string()) };

const schema = v.variant('type', [
  v.object({ type: v.picklist(['closed', 'relaying', 'overtime']) }),
  v.object({
    type: v.literal('ready'),
    build: v.optional(v.object({ version: v.string(), node: v.string(), features: v.array(v.string()) })),
  }),
  v.object({ type: v.literal('movable'), notTo: v.optional(count) }),
  v.object({
    type: v.literal('clients'),
    request: count,
    last: v.boolean(),
    rows: v.array(
      v.object({
        id: v.string(),
        peer: v.string(),
        address: v.optional(v.string()),
        listener: v.string(),
        age: v.number(),
        idle: v.number(),
        received: count,
        sent: count,
        unsent: count,
        label: v.optional(v.string()),
        relay: v.optional(count),
      }),
    ),
  }),
  v.object({ type: v.literal('spent'), fault: v.optional(v.string()) }),
  v.object({ type: v.literal('busy'), busy: v.boolean() }),
  v.object({ type: v.literal('failed'), message: v.string(), status: v.picklist([1, 2]) }),
  v.object({
    type: v.literal('beat'),
    connections: count,
    dependents: v.optional(v.object({ own: count, relayed: count })),
    memory: v.optional(count),
    loopDelay: v.optional(finite),
    probation: v.optional(v.object({ ...failures, failedBeforeInput: count })),
    counters: v.record(v.string(), count),
    clientsByListener: v.optional(v.record(v.string(), count)),
    backends: v.optional(
      v.array(
        v.object({
          name: v.string(),
          state: v.picklist(['untried', 'up', 'down']),
          triedAt: count,
          failures: count,
        }),
      ),
    ),
    subscriptions: v.optional(
      v.object({
        topics: count,
        subscribers: count,
        prefixes: v.optional(count),
        claims: v.optional(count),
        claimBytes: v.optional(count),
        jobs: v.optional(count),
      }),
    ),
    moves: v.optional(
      v.object({
        staying: v.record(v.string(), count),
        active: v.boolean(),
        generation: count,
        failure: v.optional(v.string()),
        trial: v.optional(v.object({ ...failures, lost: count })),
        waitsForHub: v.optional(v.boolean()),
      }),
    ),
  }),
  v.object({
    type: v.literal('metrics'),
    last: v.boolean(),
    metrics: v.array(
      v.object({
        name: v.pipe(v.string(), v.regex(METRIC_NAME)),
        help: v.string(),
        type: v.picklist(METRIC_TYPES),
        aggregator: v.picklist(AGGREGATORS),
        samples: v.array(
          v.tuple([
            v.picklist(SUFFIXES),
            v.record(v.pipe(v.string(), v.regex(LABEL_NAME)), v.string()),
            finite,
          ]),
        ),
      }),
    ),
  }),
  v.object({
    type: v.literal('log'),
    record: v.looseObject({
      level: count,
      time: count,
      pid: count,
      msg: v.optional(v.pipe(v.unknown(), v.transform(messageText))),
    }),
  }),
]);

/** Returns undefined for a message that is malformed or unknown. A newer worker may send kinds that we do not know. */
export function checkMessage(message: unknown): WorkerMessage | undefined {
  const result = v.safeParse(schema, message);
  return result.success ? result.output : undefined;
}
