/** The states of a WebSocket, and the form in which they move to another worker. */

import type { CloseOptions, WebSocketDetails } from '@portwright/core';
import type { SavedParser } from './frame-parser.ts';
import type { SavedHeartbeat } from './heartbeat.ts';
import type { Item } from './inbox.ts';

/** What the handshake has settled. */
export interface Agreement {
  role: 'server' | 'client';
  /** The window to compress with, or 0 for no compression. */
  windowBits: number;
  details: WebSocketDetails;
}

export type Input =
  | { state: 'open' }
  /** The peer has sent a Close frame, or has ended without one. */
  | { state: 'closed' }
  | { state: 'failed'; code: number; message: string };

export type Output =
  /** A server's answer to the request waits for its hooks, and so do the frames that they write. */
  { state: 'unanswered'; held: Buffer[]; bytes: number } | { state: 'open' } | { state: 'closed' };

export const [OPEN, CLOSED] = [{ state: 'open' }, { state: 'closed' }] as const;

/** The state in a layer's parcel. */
export interface Saved extends Agreement {
  input: Input;
  sentClose: boolean;
  close: CloseOptions | undefined;
  parser: SavedParser;
  inbox: Item[];
  tookText: boolean;
  owedPong: Buffer | undefined;
  heartbeat: SavedHeartbeat;
}
