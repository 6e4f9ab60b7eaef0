import { Connection } from '../connection/connection.ts';
import { hasTakenNoInput, receivedBytes } from '../connection/control.ts';
import { messageOf } from '../errors.ts';
import type { ProbationReport } from '../generation/messages.ts';
import type { Client } from './handlers.ts';

const MAX_CLIENTS = 1000;
/** A full sample begins again after this long. Until then its clients have time to fail. */
const RENEW_MS = 5000;
/** The failures of up to this many addresses are left out, if other addresses have sent input too. */
const FEW_ADDRESSES = 3;
const MAX_MESSAGE_LENGTH = 1000;

interface Sampled {
  address: string | undefined;
  /** It is undefined for a datagram, which is not kept. */
  connection: Connection | undefined;
  outcome: 'well' | 'failed' | 'failed before input';
}

/** Follows the clients of a worker on probation, to tell how many of them its code fails. */
export class ProbationSample {
  readonly #onFailure: () => void;
  #clients: Sampled[] = [];
  readonly #byClient = new WeakMap<Client, Sampled>();
  #beganAt = performance.now();
  #message: string | undefined;

  constructor(onFailure: () => void) {
    this.#onFailure = onFailure;
  }

  add(client: Client): void {
    if (this.#clients.length >= MAX_CLIENTS) {
      if (performance.now() - this.#beganAt < RENEW_MS) return;
      [this.#clients, this.#beganAt] = [[], performance.now()];
    }
    const connection = client instanceof Connection ? client : undefined;
    const sampled: Sampled = { address: client.peerAddr, connection, outcome: 'well' };
    this.#clients.push(sampled);
    this.#byClient.set(client, sampled);
  }

  failed(client: Client, error: Error): void {
    const sampled = this.#byClient.get(client);
    if (sampled?.outcome !== 'well') return;
    sampled.outcome =
      sampled.connection && hasTakenNoInput(sampled.connection) ? 'failed before input' : 'failed';
    this.#message = messageOf(error).slice(0, MAX_MESSAGE_LENGTH);
    this.#onFailure();
  }

  get report(): ProbationReport {
    const suspects = this.#suspects();
    const counted = this.#clients.filter((one) => one.outcome !== 'failed' || !suspects.has(addressOf(one)));
    return {
      total: counted.length,
      failed: counted.filter(({ outcome }) => outcome !== 'well').length,
      failedBeforeInput: counted.filter(({ outcome }) => outcome === 'failed before input').length,
      message: this.#message,
    };
  }

  /** One bad client can connect many times. Returns the few addresses with the most failures after input. */
  #suspects(): Set<string | undefined> {
    const failures = new Map<string | undefined, number>();
    for (const one of this.#clients) {
      if (one.outcome === 'failed' || hasSentInput(one))
        failures.set(addressOf(one), (failures.get(addressOf(one)) ?? 0) + Number(one.outcome === 'failed'));
    }
    const worstFirst = [...failures].sort(([, one], [, other]) => other - one).map(([address]) => address);
    return new Set(worstFirst.slice(0, Math.min(FEW_ADDRESSES, worstFirst.length - 1)));
  }
}

/** A PROXY header gives a connection's real address only after its arrival. */
function addressOf({ connection, address }: Sampled): string | undefined {
  return connection?.proxy ? connection.peerAddr : address;
}

/** A health check sends nothing, or a PROXY header that names no client. It does not show that the code can serve. */
function hasSentInput({ connection }: Sampled): boolean {
  return (
    !connection ||
    (receivedBytes(connection) > 0 && (!connection.proxy || connection.proxy.source !== undefined))
  );
}
