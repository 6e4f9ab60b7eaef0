/** What a wrapper's session takes along when it moves. Fields may be added, and any other change needs a new version. */

import { BuiltInState, type Cluster, type Connection, type Format } from '@portwright/core';
import { LineContext } from './verdict.ts';

// These members have symbols for keys, because a user's subclass may have a member of any plain name.
/** Names the kind of a wrapper's sessions, which move only to a wrapper of the same kind. If it is undefined, they stay. */
export const SESSION_KIND: unique symbol = Symbol('sessionKind');
/** Serves a session that has moved here. */
export const RESUME: unique symbol = Symbol('resume');
/** Returns the `resumeState` for a session, or undefined if the session cannot move. */
export const STATE_FOR: unique symbol = Symbol('stateFor');
/** For a protocol in which the server speaks first: matches a greeting that sends the client away for now. */
export const BUSY_GREETING: unique symbol = Symbol('busyGreeting');
/** The names of the tests that a wrapper calls, and so takes from the `tests` module. */
export const TEST_NAMES: unique symbol = Symbol('testNames');
/** The tests that the `tests` module has given. */
export const MODULE_TESTS: unique symbol = Symbol('moduleTests');
export const FILTER_LOG: unique symbol = Symbol('filterLog');

export interface SavedSession<Own> {
  /** The members of the `LineContext`, with any that the tests have added. */
  context: object;
  own: Own;
}

export function sessionFormat(kind: string): Format {
  return { kind: `wrap-${kind}`, version: 1 };
}

export function sessionState<Own>(format: Format, context: LineContext, save: () => Own): BuiltInState {
  return new BuiltInState(format, (): SavedSession<Own> => {
    const { client: _client, ...members } = context;
    return { context: members, own: save() };
  });
}

export function restoredContext(
  client: Connection,
  cluster: Cluster,
  { context }: SavedSession<unknown>,
): LineContext {
  return Object.assign(new LineContext(client, cluster), context);
}
