import type { SecureContext } from 'node:tls';
import type { RotatingSecret, Secrets } from '@portwright/core';
import { nodeCrypto } from './key-file.ts';

const KEY_BYTES = 16;
const RESULT = { unknown: 0, valid: 1, renew: 2 };

interface TicketKey {
  name: Buffer;
  hmac: Buffer;
  aes: Buffer;
}

/**
 * Makes a context issue and accept session tickets with keys that every worker derives alike. The keys depend on
 * `scope`, so a context with another scope cannot use the ticket.
 */
export function shareTickets({ context }: SecureContext, shared: RotatingSecret, scope: string): void {
  let cached: { secrets: Secrets; keys: TicketKey[] } | undefined;
  const derive = (secret: string): TicketKey => {
    const bytes = nodeCrypto().createHmac('sha384', secret).update(scope).digest();
    const part = (index: number): Buffer => bytes.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES);
    return { name: part(0), hmac: part(1), aes: part(2) };
  };
  // Node's public `ticketKeys` holds one key, so each rotation would void every ticket. This hook is not documented.
  context.onticketkeycallback = (name: Buffer, _iv: Buffer, encrypting: boolean): unknown[] => {
    const { secrets } = shared;
    if (cached?.secrets !== secrets) cached = { secrets, keys: secrets.map(derive) };
    const [, current] = cached.keys;
    const key = encrypting ? current : cached.keys.find((one) => one.name.equals(name));
    if (!key) return [RESULT.unknown, Buffer.alloc(KEY_BYTES), Buffer.alloc(KEY_BYTES)];
    if (encrypting) return [RESULT.valid, key.hmac, key.aes, key.name, nodeCrypto().randomBytes(KEY_BYTES)];
    // A TLS 1.3 client uses a ticket only once, so it always gets a new one.
    return [RESULT.renew, key.hmac, key.aes];
  };
  context.enableTicketKeyCallback?.();
}
