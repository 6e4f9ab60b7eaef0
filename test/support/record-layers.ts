/** A record layer from the source, and the reference keys of its peer. */
import { Exporter } from '../../packages/proto-tls/src/direct/exporter.ts';
import { initialState, RecordLayer } from '../../packages/proto-tls/src/direct/record-layer.ts';
import { DirectSession } from '../../packages/proto-tls/src/direct/session.ts';
import { suiteOf } from '../../packages/proto-tls/src/direct/suites.ts';
import { TrafficKey } from '../../packages/proto-tls/src/direct/traffic-key.ts';
import { ReferenceKey } from './tls-records.ts';

export const SUITES = ['TLSv1.3', 'TLSv1.2'].flatMap((version) =>
  ['TLS_AES_128_GCM_SHA256', 'TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256'].map((name) => ({
    ...suiteOf(version, name),
    name,
  })),
);

/** `sender` seals what the layer is to open, and `receiver` opens what the layer has sealed. */
export function layerFor(suite, { role = 'server', maxContent = 2 ** 14, sequence = 0 } = {}) {
  const [sender, receiver] = [1, 2].map(
    (fill) => new ReferenceKey(suite, Buffer.alloc(suite.hashBytes, fill), sequence),
  );
  const keyLike = ({ secret, key, iv, isTls13 }, use) =>
    isTls13
      ? TrafficKey.fromSecret(suite, use, secret, sequence)
      : TrafficKey.fromParts(suite, use, key, [iv], sequence);
  const layer = new RecordLayer(
    keyLike(sender, 'open'),
    keyLike(receiver, 'seal'),
    initialState(role, maxContent),
  );
  const results = { getProtocol: suite.version, getCipher: { standardName: suite.name } };
  const session = new DirectSession(layer, new Exporter(suite), { fields: {}, peerCertificate: {}, results });
  return { layer, session, sender, receiver };
}
