import { networkInterfaces } from 'node:os';
import { libc } from './libc.ts';

const MAX_NAME_BYTES = 16;

/** The interface that has an address. All of 127.0.0.0/8 is on loopback. */
export function interfaceWith(address: string): string | undefined {
  const [host = ''] = address.split('%');
  const has = (one: { address: string; internal: boolean }): boolean =>
    one.address === host || (one.internal && host.startsWith('127.'));
  return Object.entries(networkInterfaces()).find(([, addresses]) => addresses?.some(has))?.[0];
}

/** The index of an interface, given by its name, its index or one of its addresses. 0 if there is none. */
export function interfaceIndex(given: string): number {
  const name = /^\d+$/.test(given) ? interfaceName(Number(given)) : given;
  return libc().if_nametoindex(name ?? '') || libc().if_nametoindex(interfaceWith(given) ?? '');
}

export function interfaceName(index: number): string | undefined {
  return libc().if_indextoname(index, Buffer.alloc(MAX_NAME_BYTES)) ?? undefined;
}
