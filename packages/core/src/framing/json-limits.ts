import { PortwrightError } from '../errors.ts';

export interface JsonLimits {
  /** How deeply arrays and objects may be nested. The default is 1,000. */
  maxDepth?: number;
  /** How many values one message may hold. An array or an object counts as four. The default is 2,000,000. */
  maxValues?: number;
}

export const DEFAULT_JSON_LIMITS: Required<JsonLimits> = { maxDepth: 1000, maxValues: 2_000_000 };
/** An array or an object takes about this many times the memory of a number or a short string. */
const CONTAINER_WEIGHT = 4;
const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const [OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [0x5b, 0x5d, 0x7b, 0x7d];

/** Throws before `JSON.parse` is given a text whose values would take many times its size in memory. */
export function checkJsonLimits(text: Uint8Array, { maxDepth, maxValues }: Required<JsonLimits>): void {
  // Fast path: a short text cannot reach either limit.
  if (text.length <= maxDepth && text.length * CONTAINER_WEIGHT < maxValues) return;
  // Each value but the outermost follows a comma, or is the first in its container.
  let values = 1;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) {
      for (at++; at < text.length && text[at] !== QUOTE; at++) if (text[at] === BACKSLASH) at++;
    } else if (byte === COMMA) {
      if (++values > maxValues) break;
    } else if (byte === OPEN_BRACKET || byte === OPEN_BRACE) {
      values += CONTAINER_WEIGHT;
      if (++depth > maxDepth) throw beyond(`is nested more than ${maxDepth} deep`, 'maxDepth');
    } else if (byte === CLOSE_BRACKET || byte === CLOSE_BRACE) {
      depth--;
    }
  }
  if (values > maxValues) throw beyond(`holds more than ${maxValues} values`, 'maxValues');
}

function beyond(what: string, option: string): PortwrightError {
  return new PortwrightError(
    'ERR_READ_LIMIT',
    `A JSON message ${what}. Raise the codec's ${option} to take it.`,
  );
}
