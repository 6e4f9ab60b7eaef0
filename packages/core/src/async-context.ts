/**
 * An async context is what `AsyncLocalStorage` reads its store from. Node passes it on to every timer, promise and
 * socket that is created in it, so work that serves many clients must not be started in the context of one of them.
 */

import { AsyncResource } from 'node:async_hooks';

/** The context in which this package was loaded. At any later moment, we might be inside a client's context. */
const SHARED_CONTEXT = new AsyncResource('portwright');

/** Starts work that belongs to no client. */
export function inSharedContext<T>(start: () => T): T {
  return SHARED_CONTEXT.runInAsyncScope(start);
}

/** Captures the caller's context, so that a callback can be run in it later. */
export function currentContext(): AsyncResource {
  return new AsyncResource('portwright.callback');
}

function newClientContext(): AsyncResource {
  return new AsyncResource('portwright.request');
}

/** Returns a function that makes a context for each client. Each starts as a copy of the context of this call. */
export function clientContexts(): () => AsyncResource {
  const server = new AsyncResource('portwright.server');
  return () => server.runInAsyncScope(newClientContext);
}
