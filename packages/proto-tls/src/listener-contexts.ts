import type { SecureContext } from 'node:tls';
import { type CertificateSet, PortwrightError, type ReadFile, serverNameOf } from '@portwright/core';
import { type Credentials, loadContext } from './context.ts';
import { nodeCrypto } from './key-file.ts';
import type { TlsSettings } from './options.ts';
import { versionRange } from './versions.ts';

/** What `sslWatch` needs to know of a listener's files. */
export interface WatchedFiles {
  /** The digest of each file as it was read, by its path. */
  digests: Record<string, string>;
  credentials: Credentials[];
}

export function digestOf(bytes: Buffer): string {
  return nodeCrypto().createHash('sha256').update(bytes).digest('base64');
}

/** A listener's certificates as they were read at one time: the default, and one for each server name. */
export class ListenerContexts {
  readonly certificates: CertificateSet = { dates: [], warnings: [], watched: undefined };
  readonly #default: SecureContext;
  readonly #byName = new Map<string, SecureContext>();

  /** `loaded` gets each context, and a text that changes whenever its old sessions must not be resumed. */
  constructor(
    settings: TlsSettings,
    readFile: ReadFile,
    loaded: (context: SecureContext, identity: string) => void,
  ) {
    const { sslCertFile, sslAltCertFile, sslCaFile: caFile, sslVerifyMode, sslAlpn, sslSni } = settings;
    if (!sslCertFile) {
      throw new PortwrightError('ERR_TLS_CONFIG', 'TLS needs a certificate. Set sslCertFile and sslKeyFile.');
    }
    if (sslVerifyMode !== 'none' && !caFile) {
      const message = `sslVerifyMode is ${sslVerifyMode}, but nothing says whom to trust. Set sslCaFile.`;
      throw new PortwrightError('ERR_TLS_CONFIG', message);
    }
    const rules = { ...versionRange(settings), ciphers: settings.sslCipherList, honorCipherOrder: true };
    const watched: WatchedFiles = { digests: {}, credentials: [] };
    const read: ReadFile = (path) => {
      const bytes = readFile(path);
      if (settings.sslWatch) watched.digests[path] = digestOf(bytes);
      return bytes;
    };
    const load = (pairs: Credentials['pairs']): SecureContext => {
      const verifies = sslVerifyMode !== 'none';
      const credentials = {
        pairs,
        caFile,
        crlFile: settings.sslCrlFile,
        passphrase: settings.sslPassphrase,
        verifies,
      };
      const result = loadContext(credentials, { ...rules, sessionIdContext: 'portwright' }, read);
      watched.credentials.push(credentials);
      this.certificates.dates.push(...result.dates());
      this.certificates.warnings.push(...result.warnings);
      loaded(result.context, JSON.stringify([result.identity, rules, sslVerifyMode, sslAlpn]));
      return result.context;
    };
    const alternative = sslAltCertFile ? [{ certFile: sslAltCertFile, keyFile: settings.sslAltKeyFile }] : [];
    this.#default = load([{ certFile: sslCertFile, keyFile: settings.sslKeyFile }, ...alternative]);
    for (const name of new Set(sslSni.map((entry) => serverNameOf(entry.name))))
      this.#byName.set(name, load(sslSni.filter((entry) => serverNameOf(entry.name) === name)));
    if (settings.sslWatch) this.certificates.watched = watched;
  }

  get hasNames(): boolean {
    return this.#byName.size > 0;
  }

  for(given: string | undefined): SecureContext {
    const name = serverNameOf(given ?? '');
    return this.#byName.get(name) ?? this.#byName.get(name.replace(/^[^.]+/, '*')) ?? this.#default;
  }
}
