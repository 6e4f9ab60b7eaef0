import type { EventEmitter } from 'eventemitter3';
import { Connection } from '../connection/connection.ts';
import { raisedBy } from '../connection/control.ts';
import { type Counters, type Refusal, reasonOf } from '../counters.ts';
import { codeOf, MisuseError, toError } from '../errors.ts';
import type { Log } from '../log/log.ts';
import { Diagnostics } from './diagnostics.ts';
import type { Client, ServerEvents } from './handlers.ts';
import type { ProbationSample } from './probation-sample.ts';
import { RefusalLog } from './refusal-log.ts';

/**
 * The errors that a peer can cause on its own connection, and the level to log each at. They are not handler errors.
 */
const PEER_FAULTS: Record<string, 'debug' | 'info'> = {
  ERR_CONNECTION_CLOSED: 'debug',
  ERR_IDLE_TIMEOUT: 'debug',
  ERR_TLS_HANDSHAKE: 'debug',
  ERR_SHORT_READ: 'debug',
  ERR_WRITE_LIMIT: 'debug',
  ERR_READ_TIMEOUT: 'debug',
  ERR_CLAIM_LOST: 'debug',
  ERR_READ_LIMIT: 'info',
  ERR_FRAME: 'info',
};

function fieldsOf({ peer, listener }: Client): object {
  return { peer, listener: listener?.name };
}

/** Passes what goes wrong with a client on to the counters, the log and the server's events. */
export class Reporter {
  readonly events: EventEmitter<ServerEvents>;
  readonly log: Log;
  readonly counters: Counters;
  readonly refusals: RefusalLog;
  readonly diagnostics: Diagnostics = new Diagnostics();
  /** Set while this worker's generation is on probation. */
  sample: ProbationSample | undefined;

  constructor(events: EventEmitter<ServerEvents>, log: Log, counters: Counters) {
    this.events = events;
    this.log = log;
    this.counters = counters;
    this.refusals = new RefusalLog(log);
  }

  /** `ruleOf` names the access rule or the limit at fault. A refusal without one is logged only at the level debug. */
  refused(client: Client, refusal: Refusal, detail = '', ruleOf?: () => string | undefined): void {
    this.counters[refusal]++;
    const reason = reasonOf(refusal);
    const level = ruleOf && this.refusals.admit() ? 'info' : 'debug';
    if (this.log.enabled(level))
      this.log.logger[level](
        { ...fieldsOf(client), reason, rule: ruleOf?.() },
        `Refused a client. ${detail}`.trim(),
      );
    this.diagnostics.refused(client, reason);
    this.#notify('denied', () => this.events.emit('denied', client, reason));
  }

  noAddress({ listener }: Client): void {
    const advice = 'Its listener must give one, as in intake.connection(stream, { peer }).';
    this.log.warnRarely(
      'no address',
      `A client of ${listener?.show()} has no address for the access rules, and is refused. ${advice}`,
    );
  }

  /** Reports what a handler or a hook threw, and returns whether that was its own fault. It never throws. */
  failed(client: Client, thrown: unknown): boolean {
    const error = toError(thrown);
    const code = codeOf(error);
    // The same code from a backend, another client or the program itself says nothing about this peer.
    const own = client instanceof Connection && raisedBy(client, error);
    if (own && code === 'ERR_CONNECTION_MOVED') return false;
    this.diagnostics.failed(client, error);
    const level = own && code?.startsWith('ERR_') && !(error instanceof MisuseError) && PEER_FAULTS[code];
    if (level) {
      if (this.log.enabled(level)) this.log.logger[level]({ ...fieldsOf(client), code }, error.message);
      return false;
    }
    this.counters.handlerErrors++;
    this.sample?.failed(client, error);
    this.log.logger.error({ ...fieldsOf(client), err: error }, 'A handler threw.');
    this.#notify('handlerError', () => this.events.emit('handlerError', error, client));
    return true;
  }

  /** The caller still has a client to close, so an error in one of the event's listeners must not reach it. */
  #notify(event: keyof ServerEvents, emit: () => void): void {
    try {
      emit();
    } catch (thrown) {
      this.counters.handlerErrors++;
      this.log.logger.error({ err: toError(thrown) }, `A listener for ${event} threw.`);
    }
  }
}
