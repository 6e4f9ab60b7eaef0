import type { ConnectionOptions } from 'node:tls';
import {
  addedLater,
  type OptionValues,
  option,
  parseChoice,
  parseText,
  record,
  refined,
  type Settings,
} from '@portwright/core';
import { parseVersions, type TlsVersion } from './versions.ts';

export type VerifyMode = 'none' | 'optional' | 'require';

/** A server name, and the files of its certificate. */
export interface SniEntry {
  name: string;
  certFile: string;
  keyFile?: string | undefined;
}

function verifyMode(value: unknown): VerifyMode {
  // OpenSSL's bit mask, as Net::Server's conf files give it: a number, or constants joined by bars.
  const bits: Record<string, number> = { NONE: 0, PEER: 1, FAIL_IF_NO_PEER_CERT: 2, CLIENT_ONCE: 4 };
  const parts = String(value)
    .split('|')
    .map((part) =>
      /^\s*(0x)?0*[0-7]\s*$/.test(part)
        ? Number(part)
        : bits[
            part
              .trim()
              .toUpperCase()
              .replace(/^SSL_VERIFY_/, '')
          ],
    );
  if (parts.includes(undefined)) return parseChoice<VerifyMode>(['none', 'optional', 'require'], value);
  const mask = parts.reduce<number>((all, part) => all | (part ?? 0), 0);
  return mask & 2 ? 'require' : mask & 1 ? 'optional' : 'none';
}

function sniEntry(value: unknown): SniEntry {
  const words = typeof value === 'string' ? value.trim().split(/\s+/) : undefined;
  const { name, certFile, keyFile } = words
    ? { name: words[0], certFile: words[1], keyFile: words[2] }
    : record(value);
  if (typeof name !== 'string' || typeof certFile !== 'string') {
    throw new Error('it must be "name certFile keyFile", or an object with those members');
  }
  return {
    name: name.toLowerCase(),
    certFile,
    keyFile: keyFile === undefined ? undefined : parseText(keyFile),
  };
}

const perListener = true;

export const tlsOptions = {
  sslCertFile: option.string({
    help: 'The certificate chain: PEM, DER or PKCS#12.',
    placeholder: 'file',
    perListener,
  }),
  sslKeyFile: option.string({
    help: 'The private key, if it is not in `sslCertFile`.',
    placeholder: 'file',
    perListener,
  }),
  ...addedLater({
    sslAltCertFile: option.string({
      help: 'A second chain with another kind of key, such as RSA beside ECDSA.',
      placeholder: 'file',
      perListener,
    }),
    sslAltKeyFile: option.string({
      help: 'Its key, if it is not in `sslAltCertFile`.',
      placeholder: 'file',
      perListener,
    }),
  }),
  sslPassphrase: option.string({ help: "The key's passphrase.", secret: true, perListener }),
  sslCaFile: option.string({ help: 'Who may sign client certificates.', placeholder: 'file', perListener }),
  ...addedLater({
    sslCrlFile: option.string({
      help: 'Revocation lists for client certificates: PEM or DER. They may also be in `sslCaFile`.',
      placeholder: 'file',
      perListener,
    }),
    sslRecordLayer: option.choice(['node', 'direct'], {
      help: 'What carries TLS after the handshake. With `direct`, a connection moves whole at a reload.',
      default: 'node',
      perListener,
    }),
    sslWatch: option.boolean({ help: 'Reload when the certificate files change.', perListener }),
  }),
  sslVerifyMode: option.custom<VerifyMode | number, VerifyMode>(
    {
      help: 'Whether clients show a certificate. One that is shown must verify.',
      placeholder: 'none|optional|require',
      default: 'none',
      perListener,
    },
    verifyMode,
  ),
  sslSni: option.list<string | SniEntry, SniEntry>(
    {
      help: 'A certificate for one server name, or for `*.name`. Repeat a name for a second kind of key.',
      placeholder: 'name cert [key]',
      perListener,
    },
    sniEntry,
  ),
  sslAlpn: option.list({ help: 'ALPN protocols, best first.', placeholder: 'name', perListener }),
  sslMinVersion: option.choice(['TLSv1.2', 'TLSv1.3'], {
    help: 'The oldest TLS.',
    default: 'TLSv1.2',
    perListener,
  }),
  sslVersion: refined(
    option.custom<string, TlsVersion[] | undefined>(
      {
        help: 'The TLS versions, as IO::Socket::SSL spells them: `TLSv1_3`, `SSLv23:!TLSv1_3`.',
        placeholder: 'versions',
        perListener,
      },
      parseVersions,
    ),
    { addedLater: true },
  ),
  sslCipherList: option.string({ help: 'Ciphers, as OpenSSL lists them.', perListener }),
  sslHandshakeTimeout: option.duration({
    help: 'Time for a handshake; 0 is no limit.',
    harmless: true,
    default: 10,
    perListener,
  }),
};

export const tlsDialOptions = {
  sslCaFile: option.string({ help: "Who may sign the server's certificate, in place of Node's list." }),
  sslCrlFile: tlsOptions.sslCrlFile,
  sslCertFile: tlsOptions.sslCertFile,
  sslKeyFile: tlsOptions.sslKeyFile,
  sslPassphrase: tlsOptions.sslPassphrase,
  sslAlpn: tlsOptions.sslAlpn,
  sslRecordLayer: tlsOptions.sslRecordLayer,
  tls: option.custom<ConnectionOptions, ConnectionOptions>(
    { help: 'More for `tls.connect`.', default: {} },
    record,
  ),
};

export type TlsOptions = typeof tlsOptions;
export type TlsSettings = Settings<TlsOptions>;
export type TlsDialSettings = OptionValues<typeof tlsDialOptions>;

export function adviseOnTls({ sslCaFile, sslCrlFile, sslVerifyMode }: TlsSettings): string[] {
  const unused = sslCaFile ? 'sslCaFile' : sslCrlFile && 'sslCrlFile';
  return unused && sslVerifyMode === 'none'
    ? [`${unused} is set, but clients are not asked for a certificate. Set sslVerifyMode to require.`]
    : [];
}
