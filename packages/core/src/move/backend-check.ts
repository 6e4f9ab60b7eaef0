import { realTime } from '../clock.ts';
import type { Connection } from '../connection/connection.ts';
import { topicQueueOf } from '../connection/control.ts';
import { formatsOf, hasMoved, isOpen, isPipedElsewhere, isReadAsStream } from '../connection/handover.ts';
import { backendsOf } from '../connection/resume-state.ts';
import type { Session } from '../dispatch/session.ts';
import type { StayReason } from '../generation/move-report.ts';
import type { ExportHost } from '../transport/parcel.ts';
import type { MoveContext } from './context.ts';

/** A survey is used for this many times as long as it took, which bounds its share of the worker's time. */
const SURVEY_REUSE = 10;

/** Decides whether the dialled connections in a client's state can go with it. */
export class BackendCheck {
  readonly #context: MoveContext;
  readonly #host: ExportHost;
  /** The sessions whose states have held each backend at any survey. */
  readonly #holders = new WeakMap<Connection, Set<Session>>();
  #nextSurveyAt = 0;

  constructor(context: MoveContext, host: ExportHost) {
    this.#context = context;
    this.#host = host;
  }

  obstacleTo(session: Session, backends: readonly Connection[]): StayReason | undefined {
    const group = [session.client, ...backends];
    if (group.some((one) => hasMoved(one) || isPipedElsewhere(one, group))) return 'backend';
    const open = backends.filter(isOpen);
    if (open.some((backend) => !this.#canMove(backend))) return 'backend';
    if (open.length > 0) this.#survey();
    return open.some((backend) => this.#isShared(backend, session)) ? 'shared' : undefined;
  }

  #canMove(backend: Connection): boolean {
    if (isReadAsStream(backend) || topicQueueOf(backend) || this.#context.cluster.knows(backend))
      return false;
    return formatsOf(backend, this.#host) !== undefined;
  }

  /** A client that has unset its state is in the middle of a request, and may well be using the backend. */
  #isShared(backend: Connection, session: Session): boolean {
    for (const other of this.#holders.get(backend) ?? []) {
      const { client } = other;
      if (other === session || !isOpen(client)) continue;
      if (client.resumeState === undefined || backendsOf(client).includes(backend)) return true;
    }
    return false;
  }

  #survey(): void {
    const began = realTime();
    if (began < this.#nextSurveyAt) return;
    for (const session of this.#context.dispatcher.sessions.list()) {
      if (session.client.resumeState === undefined || !isOpen(session.client)) continue;
      for (const backend of backendsOf(session.client))
        this.#holders.set(backend, (this.#holders.get(backend) ?? new Set<Session>()).add(session));
    }
    this.#nextSurveyAt = realTime() + (realTime() - began) * SURVEY_REUSE;
  }
}
