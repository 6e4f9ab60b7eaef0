import { setImmediate as nextTurn } from 'node:timers/promises';
import { PortwrightError } from '../errors.ts';

export function unavailable(why: string): PortwrightError {
  return new PortwrightError('ERR_CLUSTER_UNAVAILABLE', `The cluster's hub cannot be reached: ${why}.`);
}

/** Rejects in the next turn. If it did so at once, a loop that tries again would keep the worker from finding the hub. */
export async function failSoon(error: Error): Promise<never> {
  await nextTurn();
  throw error;
}
