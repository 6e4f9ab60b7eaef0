import { tenths } from '../clock.ts';
import type { Connection } from '../connection/connection.ts';
import { topicQueueOf } from '../connection/control.ts';
import { watchReads } from '../connection/handover.ts';
import { readResumeState } from '../connection/resume-state.ts';
import { deferred } from '../deferred.ts';
import type { Session } from '../dispatch/session.ts';
import { messageOf, PortwrightError } from '../errors.ts';
import type { Resumer } from '../protocol/preset.ts';
import type { MoveContext } from './context.ts';

/** For how many tenths of a second after a handler has resumed its error counts against the new code. */
const FAULT_TENTHS = { beforeRead: 300, afterRead: 20 };

export interface Imported {
  session: Session;
  /** It is undefined for a connection that goes to `resumeRequest`. */
  resumer: Resumer | undefined;
  /** The serialized `resumeState`, and the backends that it refers to. */
  state: Buffer;
  backends: Connection[];
}

/**
 * Runs the new code's handler for a connection that has moved here, and reports one early failure of that handler or of
 * its `onTopic` callback. Settles when the handler begins a read or ends.
 */
export function resume(
  { dispatcher, handlers }: MoveContext,
  { session, resumer, state, backends }: Imported,
  reportFailure: (message: string, beforeRead: boolean) => void,
): Promise<void> {
  const { client, id } = session;
  const { promise, resolve } = deferred<void>();
  const resumedAt = tenths();
  let stage: keyof typeof FAULT_TENTHS | 'failed' = 'beforeRead';
  const failed = (fault: Error): void => {
    if (stage === 'failed') return;
    const beforeRead = stage === 'beforeRead';
    // A handler that fails on its state may never have got to the backends in it.
    if (beforeRead) for (const backend of backends) backend.close();
    if (tenths() - resumedAt > FAULT_TENTHS[stage]) return;
    stage = 'failed';
    if (beforeRead)
      dispatcher.reporter.log.lost('lostByMove', 1, 'resumeRequest threw before it read.', { id });
    reportFailure(messageOf(fault), beforeRead);
  };
  const queue = topicQueueOf(client);
  if (queue) queue.onFault = failed;
  watchReads(client, () => {
    if (queue && !queue.hasCallback) queue.fail(lacksCallback());
    if (stage === 'beforeRead') stage = 'afterRead';
    resolve();
    return true;
  });
  dispatcher.resume(
    session,
    () => {
      const copy = readResumeState(state, backends);
      return resumer ? resumer.resume(client, copy) : handlers.resumeRequest?.(client, copy);
    },
    (fault) => {
      if (fault) failed(fault);
      resolve();
    },
  );
  return promise;
}

function lacksCallback(): PortwrightError {
  return new PortwrightError(
    'ERR_STATE',
    'This connection had an onTopic callback before it moved. resumeRequest must call onTopic() again before it reads.',
  );
}
