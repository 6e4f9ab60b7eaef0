import {
  dialledUpgradeOf,
  UPGRADE,
  type UpgradeDialled,
  type Upgrader,
  upgraderOf,
} from '../connection/upgrade.ts';
import { PortwrightError } from '../errors.ts';
import type { ListenerConfig } from '../listener/plan.ts';
import { DEFAULT_PORT, type Settings } from '../options/catalogue.ts';
import { listenerSettings } from '../options/settings.ts';
import { type PortInfo, protocolName } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { bundledProtocol, makeListener, usesBundledProtocol } from '../protocol/lookup.ts';
import type { ServerServices } from '../protocol/preset.ts';
import type { Intake, ProtocolHost, ServerListener } from '../protocol/protocol.ts';

export const TEST_HOST = '127.0.0.1';

/** Stands in for a server's ports in `testServer`. It binds nothing. */
export class MemoryListener implements ServerListener {
  readonly host: string = TEST_HOST;
  port: number = DEFAULT_PORT;
  readonly proto: 'tcp' | 'ws';
  readonly ipv = 4;
  readonly fd = -1;
  intake: Intake | undefined;
  readonly [UPGRADE]: Upgrader | undefined;
  /** The client's side of the upgrade, and the path that it asks for unless the test names another. */
  readonly dialling: { upgrade: UpgradeDialled | undefined; wsPath: unknown } | undefined;

  constructor(upgrader?: Upgrader, dialling?: MemoryListener['dialling']) {
    this.proto = upgrader ? 'ws' : 'tcp';
    this[UPGRADE] = upgrader;
    this.dialling = dialling;
  }

  connect(): void {}
  reconnect(): void {}
  logConnect(): void {}
  close(): void {}

  hupString(): string {
    return this.proto === 'tcp' ? 'test' : `test ${this.proto}`;
  }

  show(): string {
    return `${this.host}:${this.port}/${this.proto}`;
  }

  accept(intake: Intake): void {
    this.intake = intake;
  }

  send(): never {
    throw new PortwrightError('ERR_UNSUPPORTED', 'A test server has no datagram socket.');
  }
}

/**
 * Returns a plain listener, and one for WebSockets if a port has those. The kind of the server's first port comes first.
 * A `wss` port is served without its TLS.
 */
export async function planInMemory(
  server: ProtocolHost,
  services: ServerServices,
  settings: Settings,
): Promise<ListenerConfig[]> {
  const { preset } = services;
  const configFor = (listener: MemoryListener, own: Settings): ListenerConfig => ({
    listener,
    key: listener.hupString(),
    settings: own,
    startTls: listener.proto === 'tcp' ? preset.tls.server(own, services) : undefined,
    origin: { host: TEST_HOST, port: listener.port, proto: listener.proto, ipv: listener.ipv },
    optional: false,
    clients: 0,
  });
  const plain = configFor(new MemoryListener(), settings);
  const infos = settings.port.length > 0 ? parseInfo(settings.port, settings) : [];
  const found = infos.find(
    (info) => /^wss?$/.test(protocolName(info)) && usesBundledProtocol(info, settings.protocols, preset),
  );
  if (!found) return [plain];
  const info: PortInfo = { ...found, proto: 'ws' };
  const own = listenerSettings(preset.options, settings, info, true);
  const upgrade = dialledUpgradeOf(bundledProtocol(info, preset) ?? {});
  const upgrader = upgraderOf(await makeListener(info, server, preset));
  const upgrading = configFor(
    new MemoryListener(upgrader, { upgrade, wsPath: Reflect.get(own, 'wsPath')?.[0] }),
    own,
  );
  return found === infos[0] ? [upgrading, plain] : [plain, upgrading];
}
