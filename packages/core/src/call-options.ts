/**
 * Checks the names in the options of one call, such as `readLine({ timeout })`. A misspelt limit or condition would
 * otherwise have no effect, and nobody would know.
 */

import { PortwrightError, quote } from './errors.ts';

/** The names under which this and other stores take the condition of a write. */
const CONDITION = /^(if|unless|only|(nx|xx|cas)$)/i;
/** A program may pass on an object whose names a peer has chosen, so the number of warnings has a limit. */
const MAX_WARNINGS = 100;
const warned = new Set<string>();

function describe(call: string, name: string, known: readonly string[]): string {
  return `${call}() has no option ${quote(name)}. It takes ${known.join(', ')}.`;
}

function refuse(call: string, name: string, known: readonly string[]): never {
  throw new PortwrightError('ERR_INVALID_ARGUMENT', describe(call, name, known));
}

/** The strictest of the three checks, for calls that no released program can have made. */
export function refuseUnknownOptions(call: string, given: unknown, known: readonly string[]): void {
  if (given === undefined) return;
  if (typeof given !== 'object' || given === null)
    throw new PortwrightError(
      'ERR_INVALID_ARGUMENT',
      `${call}() takes an object with ${known.join(', ')}, not ${quote(given)}.`,
    );
  for (const name of Object.keys(given)) if (!known.includes(name)) refuse(call, name, known);
}

/** Warns once of each unknown name. Earlier releases ignored such names, and programs written for them must still run. */
export function warnOfUnknownOptions(call: string, given: unknown, known: readonly string[]): void {
  if (typeof given !== 'object') return;
  for (const name in given) if (!known.includes(name)) warn(describe(call, name, known));
}

/** As `warnOfUnknownOptions`, but it throws for what looks like a condition, because the write must not happen without it. */
export function checkWriteOptions(call: string, given: unknown, known: readonly string[]): void {
  if (typeof given !== 'object') return;
  for (const name in given) if (!known.includes(name) && CONDITION.test(name)) refuse(call, name, known);
  warnOfUnknownOptions(call, given, known);
}

function warn(message: string): void {
  if (warned.has(message) || warned.size >= MAX_WARNINGS) return;
  warned.add(message);
  process.emitWarning(`${message} The option is ignored.`, { code: 'PORTWRIGHT_UNKNOWN_OPTION' });
}
