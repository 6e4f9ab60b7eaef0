import type { TLSSocket } from 'node:tls';
import { type ExportedPart, type Parcel, SecretPipe } from '@portwright/core';
import { DIRECT_FORMAT } from '../direct-format.ts';
import { asRecordedTls, type TlsDetails } from '../tls-details.ts';
import { EXPORTER_BYTES, Exporter } from './exporter.ts';
import { secretBuffer } from './key-schedule.ts';
import { RecordLayer, type RecordState } from './record-layer.ts';
import { type Suite, suiteOf } from './suites.ts';
import { TRAFFIC_KEY_BYTES, TrafficKey } from './traffic-key.ts';

/** What goes through the secret pipe. */
const SECRETS = { read: 0, write: TRAFFIC_KEY_BYTES, exporter: 2 * TRAFFIC_KEY_BYTES };
const SECRETS_BYTES = SECRETS.exporter + EXPORTER_BYTES;

/** Records on their way. Both are ciphertext. */
export interface InFlight {
  /** Input that has not been opened, such as half a record. */
  unopened: Buffer;
  /** Output that has been sealed, and that the transport below has not taken. */
  unsent: Buffer;
}

/** The state in the parcel. None of it is secret. */
interface MovedSession extends InFlight {
  records: RecordState;
  details: TlsDetails;
}

/** Returns undefined if the record layer does not cover the session's suite. */
export function suiteIn({ results }: TlsDetails): Suite | undefined {
  return suiteOf(String(results.getProtocol), String(Reflect.get(Object(results.getCipher), 'standardName')));
}

/** All that is kept of a handshake: the record layer, the exporter, and what `client.tls` shows. */
export class DirectSession {
  readonly records: RecordLayer;
  readonly details: TlsDetails;
  readonly #exporter: Exporter;

  constructor(records: RecordLayer, exporter: Exporter, details: TlsDetails) {
    this.records = records;
    this.details = details;
    this.#exporter = exporter;
  }

  /** Returns an object for `client.tls`. */
  describe(): TLSSocket {
    const exporter = this.#exporter;
    return Object.assign(asRecordedTls(this.details), {
      exportKeyingMaterial: exporter.export.bind(exporter),
    });
  }

  wipe(): void {
    this.records.wipe();
    this.#exporter.wipe();
  }

  /**
   * The offer carries an empty pipe. Only the commit fills it, and wipes the keys here in the same step, so at no time can
   * two workers seal with one key. If the commit is lost, nobody has the keys, and the socket closes without an alert.
   */
  toPart(release: () => InFlight): ExportedPart {
    let pipe: SecretPipe | undefined;
    return {
      ...DIRECT_FORMAT,
      share() {
        pipe = new SecretPipe();
        return [pipe.readEnd];
      },
      cancel: () => pipe?.close(),
      commit: (): MovedSession => {
        const inFlight = release();
        const secrets = secretBuffer(SECRETS_BYTES);
        this.records.moveKeysTo(secrets);
        this.#exporter.moveTo(secrets, SECRETS.exporter);
        pipe?.send(secrets);
        return { ...inFlight, records: this.records.state, details: this.details };
      },
    };
  }

  static fromParcel({ descriptors: [fd], state }: Parcel): { session: DirectSession; inFlight: InFlight } {
    const secrets = secretBuffer(SECRETS_BYTES);
    let read: TrafficKey | undefined;
    try {
      if (fd === undefined || !SecretPipe.receive(fd, secrets))
        throw new Error('a TLS session came without its keys');
      // The format says what the state is.
      const { records, details, ...inFlight } = state as MovedSession;
      const suite = suiteIn(details);
      if (!suite) throw new Error('a TLS session came with an unknown cipher suite');
      read = TrafficKey.fromMoved(suite, 'open', secrets.subarray(SECRETS.read));
      const write = TrafficKey.fromMoved(suite, 'seal', secrets.subarray(SECRETS.write));
      const exporter = new Exporter(suite, secrets.subarray(SECRETS.exporter));
      return {
        session: new DirectSession(new RecordLayer(read, write, { ...records }), exporter, details),
        inFlight,
      };
    } catch (error) {
      read?.wipe();
      throw error;
    } finally {
      secrets.fill(0);
    }
  }
}
