import type { ConnectionOptions } from 'node:tls';
import { type OptionValues, option, parseChoice, parseText, record, type Settings } from '@portwright/core';

export type VerifyMode = 'none' | 'optional' | 'require';

export interface SniEntry {
  name: string;
  certFile: string;
  keyFile?: string | undefined;
}

function verifyMode(value: unknown): VerifyMode {
  // OpenSSL's bit masks, as Net::Server's conf files give them.
  const byMask: Record<string, VerifyMode> = { 0: 'none', 1: 'optional', 2: 'require', 3: 'require' };
  return parseChoice<VerifyMode>(
    ['none', 'optional', 'require'],
    byMask[String(value).replace(/^0x0?/, '')] ?? value,
  );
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
  sslCertFile: option.string({ help: 'The certificate chain, in PEM.', placeholder: 'file', perListener }),
  sslKeyFile: option.string({
    help: 'The private key, if it is not in `sslCertFile`.',
    placeholder: 'file',
    perListener,
  }),
  sslPassphrase: option.string({ help: "The key's passphrase.", secret: true, perListener }),
  sslCaFile: option.string({ help: 'Who may sign client certificates.', placeholder: 'file', perListener }),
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
      help: 'A certificate for one server name, or for `*.name`.',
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
  sslCipherList: option.string({ help: 'Ciphers, as OpenSSL lists them.', perListener }),
  sslHandshakeTimeout: option.duration({
    help: 'Time for a handshake; 0 is no limit.',
    default: 10,
    perListener,
  }),
};

export const tlsDialOptions = {
  sslCaFile: option.string({ help: "Who may sign the server's certificate, in place of Node's list." }),
  sslCertFile: tlsOptions.sslCertFile,
  sslKeyFile: tlsOptions.sslKeyFile,
  sslAlpn: tlsOptions.sslAlpn,
  tls: option.custom<ConnectionOptions, ConnectionOptions>(
    { help: 'More for `tls.connect`.', default: {} },
    record,
  ),
};

export type TlsOptions = typeof tlsOptions;
export type TlsSettings = Settings<TlsOptions>;
export type TlsDialSettings = OptionValues<typeof tlsDialOptions>;

export function adviseOnTls({ sslCaFile, sslVerifyMode }: TlsSettings): string[] {
  return sslCaFile && sslVerifyMode === 'none'
    ? ['sslCaFile is set, but clients are not asked for a certificate. Set sslVerifyMode to require.']
    : [];
}
