import type { ConnectionOptions, TLSSocket } from 'node:tls';
import {
  codeOf,
  messageOf,
  PortwrightError,
  quote,
  type ReadFile,
  serverNameOption,
  settlesWithin,
} from '@portwright/core';
import type { Redis } from 'ioredis';
import { ClosedFault, SetupFault } from './faults.ts';
import type { RedisSettings } from './options.ts';
import type { Host } from './url.ts';

const ALERT_WAIT_MS = 1000;

const nodeTls = () => process.getBuiltinModule('node:tls');

/** Throws if the options for TLS do not fit together. */
export function checkTlsOptions(settings: RedisSettings, secure: boolean): void {
  const given = (['clusterCaFile', 'clusterCertFile', 'clusterKeyFile'] as const).find(
    (name) => settings[name],
  );
  if (given && !secure)
    throw new PortwrightError(
      'ERR_CONFLICTING_OPTIONS',
      `${given} needs a clusterUrl that begins with rediss.`,
    );
  if (settings.clusterKeyFile && !settings.clusterCertFile)
    throw new PortwrightError('ERR_CONFLICTING_OPTIONS', 'clusterKeyFile needs clusterCertFile.');
}

export function tlsOptionsFrom(settings: RedisSettings, readFile: ReadFile): ConnectionOptions {
  const { clusterCaFile, clusterCertFile, clusterKeyFile } = settings;
  try {
    const ca = clusterCaFile ? String(readFile(clusterCaFile)) : undefined;
    const secureContext = nodeTls().createSecureContext({
      ca,
      crl: ca?.match(/-----BEGIN X509 CRL-----[^-]*(-----END X509 CRL-----)?/g) ?? undefined,
      ...(clusterCertFile && {
        cert: readFile(clusterCertFile),
        key: readFile(clusterKeyFile || clusterCertFile),
      }),
    });
    return { secureContext };
  } catch (cause) {
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      `clusterCaFile, clusterCertFile or clusterKeyFile cannot be used: ${messageOf(cause)}`,
      { cause },
    );
  }
}

export function withServerName(tls: ConnectionOptions, { host }: Host): ConnectionOptions {
  return { ...tls, ...serverNameOption(host) };
}

/** Returns a `SetupFault` if a connection failed because one side did not accept the other's certificate. */
export async function certificateFault(
  error: unknown,
  client: Redis,
  host: Host,
  tls: ConnectionOptions,
): Promise<SetupFault | undefined> {
  // With these options, the stream is a TLS socket.
  const stream = client.stream as TLSSocket | undefined;
  if (stream?.authorizationError && !stream.authorized && codeOf(error) === String(stream.authorizationError))
    return new SetupFault(`we do not accept its certificate: ${quote(messageOf(error))}`);
  const wasCut = error instanceof ClosedFault || codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET';
  const code = codeOf(wasCut && stream?.authorized ? await alertFrom(host, tls) : error) ?? '';
  return /^ERR_SSL_.*ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|HANDSHAKE_FAILURE)$/.test(code)
    ? new SetupFault(`it refused the TLS handshake with ${code}, so it may want another client certificate`)
    : undefined;
}

/**
 * In TLS 1.3 a server refuses a client's certificate after the client has finished its handshake. Our first command then
 * meets a reset, which hides the alert. A connection that sends nothing receives it.
 */
async function alertFrom(host: Host, tls: ConnectionOptions): Promise<unknown> {
  let alert: unknown;
  const socket = nodeTls().connect({ ...host, ...withServerName(tls, host) });
  socket.resume().unref();
  socket.on('error', (error) => {
    alert ??= error;
  });
  await settlesWithin(new Promise((resolve) => socket.once('close', resolve)), ALERT_WAIT_MS);
  socket.destroy();
  return alert;
}
