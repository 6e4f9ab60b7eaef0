/** Reads certificates and keys in the forms that people have them in, and names what a wrong file is. */

import type { KeyObject, X509Certificate } from 'node:crypto';
import { lazy, messageOf, PortwrightError, quote, type ReadFile, requireModule } from '@portwright/core';
import { parseRevocationList, type RevocationList } from './revocation.ts';

export const nodeCrypto = lazy(() => requireModule<typeof import('node:crypto')>('node:crypto'));

/** Patterns that recognize a file of the wrong kind, each with advice. `FILE` stands for the file's path. */
const OTHER_KINDS: [pattern: RegExp, advice: string][] = [
  [
    /CERTIFICATE REQUEST/,
    'a certificate request. Use the certificate that the CA sent back, or sign it: openssl x509 -req -in FILE -key your.key -out cert.pem',
  ],
  [/PKCS7/, 'a PKCS#7 bundle. Convert it: openssl pkcs7 -print_certs -in FILE -out cert.pem'],
  [/OPENSSH PRIVATE KEY/, 'an OpenSSH key. Convert it: ssh-keygen -p -m PKCS8 -f FILE'],
  [/PUBLIC KEY/, 'a public key'],
  [/PRIVATE KEY/, 'a private key. Check that sslCertFile and sslKeyFile are not swapped'],
  [/CERTIFICATE/, 'a certificate. Name the private key in sslKeyFile'],
];
const DER = { sequence: 0x30, pkcs12: '020103', pkcs7: '06092a864886f70d010702', javaKeystore: 'feedfeed' };

export interface PemBlock {
  label: string;
  text: string;
}

/** Finds PEM blocks however they are indented, wrapped or escaped, and lays each out as OpenSSL wants it. */
export function pemBlocks(bytes: Buffer): PemBlock[] {
  // Removing the NULs turns UTF-16 into ASCII. A line end may be written as `\n`, as in JSON or an environment
  // variable.
  const text = bytes
    .toString('latin1')
    .replace(/\0|\\r/g, '')
    .replaceAll('\\n', '\n');
  return [...text.matchAll(/-----BEGIN ([A-Z\d ]{1,40})-----((?:[^-]|-(?!----))*)-----END \1-----/g)].map(
    ([, label = '', body = '']) => {
      const header = /(?:Proc-Type|DEK-Info): *\S+/g;
      const headers = body.match(header)?.join('\n').concat('\n\n') ?? '';
      const base64 = body
        .replace(header, '')
        .replace(/[^A-Za-z\d+/=]/g, '')
        .replace(/.{1,64}/g, '$&\n');
      return { label, text: `-----BEGIN ${label}-----\n${headers}${base64}-----END ${label}-----\n` };
    },
  );
}

export class KeyFile {
  readonly path: string;
  readonly bytes: Buffer;
  readonly #blocks: PemBlock[];

  constructor(path: string, readFile: ReadFile) {
    this.path = path;
    try {
      this.bytes = readFile(path);
    } catch (cause) {
      throw this.error(`it cannot be read (${messageOf(cause)})`, cause);
    }
    this.#blocks = pemBlocks(this.bytes);
  }

  error(why: string, cause?: unknown): PortwrightError {
    return new PortwrightError(
      'ERR_TLS_CONFIG',
      `Cannot use ${quote(this.path)} for TLS: ${why.replaceAll('FILE', () => this.path)}.`,
      { cause },
    );
  }

  get isPkcs12(): boolean {
    return this.#derStartsWith(DER.pkcs12);
  }

  /** Each certificate, with the PEM text that keeps any trust settings. */
  certificates(): { certificate: X509Certificate; text: string }[] {
    const blocks = this.#blocks.filter(({ label }) => label.endsWith('CERTIFICATE'));
    try {
      if (blocks.length > 0)
        return blocks.map(({ text }) => ({ certificate: new (nodeCrypto().X509Certificate)(text), text }));
      const certificate = new (nodeCrypto().X509Certificate)(this.bytes);
      return [{ certificate, text: certificate.toString() }];
    } catch (cause) {
      throw this.error(
        blocks.length > 0
          ? 'a certificate in it is damaged. Check it: openssl storeutl -noout -text FILE'
          : `it holds no certificate. ${this.#whatItIs()}`,
        cause,
      );
    }
  }

  /** The lists that a PEM file has, beside whatever else it holds. */
  revocationLists(): RevocationList[] {
    const blocks = this.#blocks.filter(({ label }) => label === 'X509 CRL');
    try {
      // A list that is left out would let revoked clients in, so one that has lost its end is an error.
      if (this.bytes.toString('latin1').split('BEGIN X509 CRL').length - 1 > blocks.length)
        throw new Error('a list has no end');
      return blocks.map(({ text }) =>
        parseRevocationList(Buffer.from(text.replace(/-----.*/g, ''), 'base64')),
      );
    } catch (cause) {
      throw this.error('a revocation list in it is damaged. Check it: openssl crl -in FILE -noout', cause);
    }
  }

  /** As `revocationLists`, for a file in PEM or DER that must have one. */
  requiredRevocationLists(): RevocationList[] {
    const lists = this.revocationLists();
    try {
      return lists.length > 0 ? lists : [parseRevocationList(this.bytes)];
    } catch (cause) {
      throw this.error(
        'it holds no revocation list. See what it is: openssl storeutl -noout -text FILE',
        cause,
      );
    }
  }

  privateKeys(passphrase: string | undefined): KeyObject[] {
    const blocks = this.#blocks.filter(({ label }) => /^(?!OPENSSH).*PRIVATE KEY$/.test(label));
    // An empty passphrase keeps OpenSSL from asking for one on the terminal.
    const load = (input: {
      key: string | Buffer;
      format?: 'der';
      type?: 'pkcs8' | 'pkcs1' | 'sec1';
    }): KeyObject => nodeCrypto().createPrivateKey({ ...input, passphrase: passphrase ?? '' });
    const locked = (form: string, cause: unknown): Error =>
      this.error(
        `it is an encrypted key, and ${passphrase ? 'sslPassphrase is wrong. Correct it' : 'there is no passphrase. Set sslPassphrase'}, or remove the encryption: openssl pkey${form} -in FILE -out plain.key`,
        cause,
      );
    if (blocks.length > 0) {
      return blocks.map(({ text }) => {
        try {
          return load({ key: text });
        } catch (cause) {
          throw text.includes('ENCRYPTED')
            ? locked('', cause)
            : this.error('the key in it is damaged. Check it: openssl pkey -in FILE -noout', cause);
        }
      });
    }
    for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
      try {
        return [load({ key: this.bytes, format: 'der', type })];
      } catch (cause) {
        // The identifier of PKCS#5, which begins an encrypted key.
        if (this.bytes.subarray(0, 24).includes('2a864886f70d0105', 0, 'hex'))
          throw locked(' -inform der', cause);
      }
    }
    throw this.error(`it holds no private key. ${this.#whatItIs()}`);
  }

  #derStartsWith(hex: string): boolean {
    const [tag, length = 0] = this.bytes;
    const start = 2 + (length > 0x80 ? length - 0x80 : 0);
    return tag === DER.sequence && this.bytes.toString('hex', start, start + hex.length / 2) === hex;
  }

  #whatItIs(): string {
    const labels = this.#blocks.map(({ label }) => label).join();
    const known = OTHER_KINDS.find(([pattern]) => pattern.test(labels));
    if (known) return `It is ${known[1]}`;
    if (this.isPkcs12) return 'It is PKCS#12. Convert it: openssl pkcs12 -in FILE -nodes -out both.pem';
    if (this.#derStartsWith(DER.pkcs7))
      return 'It is a PKCS#7 bundle. Convert it: openssl pkcs7 -inform der -print_certs -in FILE -out cert.pem';
    if (this.bytes.toString('hex', 0, 4) === DER.javaKeystore)
      return 'It is a Java keystore. Convert it: keytool -importkeystore -srckeystore FILE -destkeystore both.p12 -deststoretype PKCS12';
    if (this.bytes.includes('-----BEGIN')) return 'Its PEM block has no end. Copy the file again';
    return this.bytes.length === 0
      ? 'It is empty'
      : 'It is neither PEM nor DER of that kind. See what it is: openssl storeutl -noout -text FILE';
  }
}
