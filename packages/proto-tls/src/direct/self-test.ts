/** Checks what the direct record layer relies on in this Node. Each test throws if something is not as expected. */

import { once } from 'node:events';
import type { TLSSocket } from 'node:tls';
import {
  AEAD,
  type AeadAlgorithm,
  AeadKey,
  aeadInputs,
  BridgedStream,
  internalLink,
  MemoryTransport,
  settlesWithin,
} from '@portwright/core';
import { nodeTls } from '../context.ts';
import type { Handshake, Role } from '../handshake.ts';
import { nodeCrypto } from '../key-file.ts';
import { secretBuffer } from './key-schedule.ts';
import { socketOverStream } from './record-socket.ts';
import { startDirect } from './start.ts';

/** The tags of 16 zeros under a key and a nonce of zeros. */
const KNOWN_TAGS: [AeadAlgorithm, string][] = [
  ['AES-128-GCM', 'ab6e47d42cec13bdf53a67b21257bddf'],
  ['AES-256-GCM', 'd0d1c8a799996bf0265b98b5d48ab919'],
  ['ChaCha20-Poly1305', 'c34a88047320f52aa2c6683ef8084d2f'],
];
const MESSAGE_BYTES = 16;

/** With a pre-shared key, the test needs no certificate. */
const HANDSHAKES = [
  { version: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' },
  { version: 'TLSv1.2', ciphers: 'PSK-AES256-GCM-SHA384' },
] as const;
const HANDSHAKE_MS = 10_000;
const LINE = 'self-test';

/** The EVP functions can be called, seal as they must, and refuse a changed message. */
export function testCiphers(): void {
  for (const [algorithm, tag] of KNOWN_TAGS) {
    const key = secretBuffer(AEAD.keyBytes[algorithm]);
    const [sealing, opening] = [new AeadKey(algorithm, 'seal', key), new AeadKey(algorithm, 'open', key)];
    try {
      const sealed = Buffer.alloc(MESSAGE_BYTES + AEAD.tagBytes);
      aeadInputs().nonce.fill(0);
      sealing.seal(sealed, 0, MESSAGE_BYTES, 0);
      const changed = sealed.map((byte, index) => (index === 0 ? byte ^ 1 : byte));
      const isRight =
        sealed.toString('hex', MESSAGE_BYTES) === tag &&
        !opening.open(changed, 0, MESSAGE_BYTES, 0) &&
        opening.open(sealed, 0, MESSAGE_BYTES, 0);
      if (!isRight) throw new Error(`${algorithm} gives wrong results`);
    } finally {
      sealing.destroy();
      opening.destroy();
    }
  }
}

/** In each version and role, we can take over from node:tls, and then exchange a line with a peer that has stayed on it. */
export async function testHandshakes(): Promise<void> {
  socketOverStream();
  for (const { version, ciphers } of HANDSHAKES) {
    const psk = nodeCrypto().randomBytes(32);
    // With an empty list of CAs, Node does not load its own, which takes longer than the rest of the test.
    const secureContext = nodeTls().createSecureContext({
      minVersion: version,
      maxVersion: version,
      ciphers,
      ca: [],
    });
    const handshakeAs =
      (role: Role): Handshake =>
      async (stream, hooks) => {
        const serverOptions = { isServer: true, secureContext, pskCallback: () => psk };
        const pskCallback = (): { psk: Buffer; identity: string } => ({ psk, identity: LINE });
        const socket =
          role === 'server'
            ? new (nodeTls().TLSSocket)(stream, serverOptions)
            : nodeTls().connect({
                socket: stream,
                secureContext,
                pskCallback,
                checkServerIdentity: () => undefined,
              });
        hooks?.onSocket(socket);
        await once(
          socket.on('error', () => {}),
          'secure',
        );
        return socket;
      };
    await exchange('server', handshakeAs('server'), handshakeAs('client'));
    await exchange('client', handshakeAs('client'), handshakeAs('server'));
  }
}

async function exchange(role: Role, ours: Handshake, theirs: Handshake): Promise<void> {
  const [near, far] = [new MemoryTransport({}), new MemoryTransport({})];
  MemoryTransport.join(near, far);
  const [ourStream, theirStream] = [new BridgedStream(near), new BridgedStream(far)];
  const echo = async (): Promise<void> => {
    const result = await startDirect(ourStream, role, ours);
    if ('fallback' in result) throw new Error(result.fallback);
    const link = internalLink(result.transport);
    try {
      link.write(`${await link.readLine()}\n`);
    } finally {
      link.end();
      link.destroy();
    }
  };
  // The peer writes at once, so that its data comes right behind its last record of the handshake.
  const ask = async (socket: TLSSocket): Promise<void> => {
    socket.write(`${LINE}\n`);
    const [answer] = await once(socket, 'data');
    if (String(answer) !== `${LINE}\n`) throw new Error('a line came back changed');
  };
  const done = Promise.all([echo(), theirs(theirStream).then(ask)]);
  try {
    if (
      !(await settlesWithin(
        done.catch(() => {}),
        HANDSHAKE_MS,
      ))
    )
      throw new Error('a handshake did not finish');
    await done;
  } finally {
    ourStream.destroy();
    theirStream.destroy();
  }
}
