import type { Protocol } from '@portwright/core';

/** Each loads on first use. */
export const protocols: Record<string, () => Promise<Protocol>> = {
  tcp: async () => (await import('@portwright/proto-tcp')).tcp,
  udp: async () => (await import('@portwright/proto-udp')).udp,
  tls: async () => (await import('@portwright/proto-tls')).tls,
  unix: async () => (await import('@portwright/proto-unix')).unix,
  unixdgram: async () => (await import('@portwright/proto-unix')).unixdgram,
};
