import type { Duplex } from 'node:stream';
import type { Awaitable } from '../awaitable.ts';
import { type Counters, createCounters } from '../counters.ts';
import type { BackendReport } from '../generation/backend-report.ts';
import type { LoadedCertificates } from '../generation/certificates.ts';
import { RotatingSecret } from '../generation/rotating-secret.ts';
import { StartupCache } from '../generation/startup-cache.ts';
import type { Settings } from '../options/catalogue.ts';
import type { OptionTable } from '../options/option.ts';
import type { ReadFile } from '../small-file.ts';
import type { ExportedPart, ExportHost, Format, Importer } from '../transport/parcel.ts';
import type { StartTls } from '../transport/start-tls.ts';
import type { Transport } from '../transport/transport.ts';
import type { BackendContext, ClusterBackend } from './cluster-backend.ts';
import type { Listener, Protocol } from './protocol.ts';

export interface CertificateWatch {
  /** The directory that relative paths start from. */
  cwd: string;
  warn(message: string): void;
  /** The files differ from those in use, and fit together. */
  changed(): void;
}

/** How `startTls()` reaches TLS, which core does not implement. */
export interface TlsProvider {
  /** The server's side of the handshake, or undefined if the settings name no certificate. */
  server(
    settings: Settings,
    services: Pick<ServerServices, 'cache' | 'secret' | 'certificates'>,
  ): StartTls | undefined;
  /** The client's side, which checks the certificate against `host`. */
  client(host: string, settings: object, readFile: ReadFile): StartTls;
  /** Loads and tests the code that listeners with these settings will need. */
  prepare(settings: readonly Settings[], warn: (message: string) => void): Awaitable<void>;
  /** Watches the files that the `watched` members of certificate sets describe. Returns a function that stops it. */
  watch(watched: readonly unknown[], watch: CertificateWatch): () => void;
}

/** The protocols that a server or a dialer has without being told, and their options. */
export interface Preset {
  /** Core's options and the protocols', in the order that `--help` lists them. */
  readonly options: OptionTable;
  /** The same options, grouped under their headings. */
  readonly optionGroups: Readonly<Record<string, OptionTable>>;
  /** The protocols' options for `connect()`. */
  readonly dialOptions: OptionTable;
  readonly protocols: Readonly<Record<string, Protocol>>;
  readonly tls: TlsProvider;
  /** An importer for each kind and version of parcel that a moving connection may bring. */
  readonly importers: readonly Importer[];
  /** Returns the parts of a transport over a Node stream, if one of the protocols can export such a stream. */
  exportStream(stream: Duplex, transport: Transport, host: ExportHost): ExportedPart[] | undefined;
  /** Warnings about the protocols' settings. */
  advise(settings: Settings): string[];
  /** Throws if the listeners' settings do not fit together. */
  checkPlan(plan: readonly { listener: Listener; settings: Settings }[], readFile: ReadFile): void;
  /** The hub that the settings name for the cluster, if they name one. */
  openRemoteHub(settings: Settings, context: BackendContext): Promise<ClusterBackend> | undefined;
}

/** Serves the connections that move here with a `BuiltInState` of this format. */
export interface Resumer extends Format {
  /** `client` is a `Connection`, which is of a later layer than this file. */
  resume(client: object, state: unknown): Awaitable<void>;
}

/** The parts of a server that its listeners and our own subclasses use. */
export interface ServerServices {
  readonly preset: Preset;
  readonly counters: Counters;
  readonly cache: StartupCache;
  readonly secret: RotatingSecret;
  /** The TLS provider adds what it loads for each listener. */
  readonly certificates: LoadedCertificates[];
  /** A server class of our own adds the kinds of session that it can take over from another worker. */
  readonly resumers: Resumer[];
  /** A wrapper adds one for each of its backends, and keeps it up to date. */
  readonly backends: BackendReport[];
  /** Logs a warning about the configuration. Of a generation's workers, only the first does. */
  warn(message: string): void;
  /** The settings as core is to read them. See `builtInView`. */
  builtIn<S extends object>(settings: S): S;
}

/** A symbol, so that it cannot collide with a member of a user's subclass. */
export const SERVICES: unique symbol = Symbol.for('portwright.services');

/**
 * Returns a server's services. A listener's server may be any object with `options` and `log`, and then it gets new
 * ones.
 */
export function servicesOf(server: object): Omit<ServerServices, 'preset'> {
  return (
    Reflect.get(server, SERVICES) ?? {
      cache: new StartupCache(),
      secret: new RotatingSecret(),
      certificates: [],
      resumers: [],
      backends: [],
      counters: createCounters(),
      warn() {},
      builtIn: <S>(settings: S) => settings,
    }
  );
}
