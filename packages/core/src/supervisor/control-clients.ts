import type { ClientRow, WorkerMessage } from '../generation/messages.ts';
import type { Supervisor } from './supervisor.ts';

/** A worker that says nothing for this long is left out. It may be frozen. */
const SILENCE_MS = 2000;
/** The most that one answer holds, in characters of JSON. */
export const MAX_LISTING_SIZE: number = 128 * 1024 * 1024;

export interface ClientListing {
  clients: (ClientRow & { worker: number; generation: number })[];
  /** The workers that did not answer in full. */
  silent: number[];
}

/** Each message counts as this much more than its size, so that a worker cannot keep a listing open with empty ones. */
const MESSAGE_OVERHEAD = 1000;

let lastRequest = 0;

/**
 * Asks every worker for its clients, or to disconnect those that match. Returns a `ClientListing` as pieces of JSON.
 */
export function askForClients(
  { pool, workers, events }: Supervisor,
  disconnect?: string,
  ids?: string[],
): Promise<string[]> {
  const request = ++lastRequest;
  const asked = pool.workers.select(undefined, 'serving', 'spent', 'leaving', 'draining');
  const unanswered = new Map(
    asked.map(({ id, generation }) => [
      id,
      { worker: workers.get(id)?.pid ?? 0, generation: generation.number },
    ]),
  );
  const pieces: string[] = [];
  let size = 0;
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      events.off('clients', heard);
      const silent = [...unanswered].filter(([id]) => workers.has(id)).map(([, { worker }]) => worker);
      resolve(['{"clients":[', ...pieces, `],"silent":${JSON.stringify(silent)}}`]);
    };
    const heard = (id: number, answer: Extract<WorkerMessage, { type: 'clients' }>): void => {
      const origin = unanswered.get(id);
      if (!origin || answer.request !== request) return;
      const piece = JSON.stringify(answer.rows.map((row) => ({ ...row, ...origin }))).slice(1, -1);
      size += piece.length + MESSAGE_OVERHEAD;
      if (size < MAX_LISTING_SIZE) {
        if (piece) pieces.push(pieces.length > 0 ? `,${piece}` : piece);
        if (answer.last) unanswered.delete(id);
      }
      if (unanswered.size === 0 || size >= MAX_LISTING_SIZE) finish();
      else timer.refresh();
    };
    const timer = setTimeout(finish, unanswered.size > 0 ? SILENCE_MS : 0);
    events.on('clients', heard);
    for (const id of unanswered.keys()) workers.get(id)?.send({ type: 'clients', request, disconnect, ids });
  });
}
