/** A claim in a frame for the hub. */

import { frameError } from '../framing/codec.ts';
import type { Claim } from '../protocol/cluster-backend.ts';
import { NO_BYTES } from '../transport/transport.ts';
import { ENVELOPE_HEADER_BYTES } from './envelope.ts';
import type { KeptClaim } from './hub-claims.ts';
import { CLUSTER_LIMITS } from './limits.ts';
import { packFields, type ReceivedFrame, tokenIn, unpackFields } from './wire.ts';

export function packClaim({ token, value, will }: Claim): Buffer {
  return packFields(will ? [token, value, will.topic, will.envelope] : [token, value]);
}

export function claimIn({ name, payload }: ReceivedFrame): KeptClaim {
  const [token = NO_BYTES, value = NO_BYTES, topicBytes, envelope = NO_BYTES] = unpackFields(payload);
  // Bytes that are not UTF-8 grow as they are decoded, so the limit is checked on the text.
  const topic = topicBytes?.toString();
  const limit = CLUSTER_LIMITS.claimPayloadBytes + ENVELOPE_HEADER_BYTES;
  if (
    Math.max(value.length, envelope.length) > limit ||
    (topic !== undefined &&
      (Buffer.byteLength(topic) > CLUSTER_LIMITS.nameBytes || envelope.length < ENVELOPE_HEADER_BYTES))
  )
    throw frameError("A claim's value or will is outside its limits.");
  const will = topic === undefined ? undefined : { topic, envelope: envelope.toString('latin1') };
  return { name, token: tokenIn(token), value: value.toString('latin1'), will };
}
