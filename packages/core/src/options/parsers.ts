import type { Logger } from 'pino';
import { messageOf } from '../errors.ts';
import { namesSyslog } from '../log/syslog-codes.ts';
import type { PortSpec } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import type { MetricsRegistry } from './metrics-registry.ts';
import {
  clampTo,
  type Option,
  option,
  parseDuration,
  parseInteger,
  parseSwitch,
  parseText,
  refined,
} from './option.ts';
/** The value types that only one or two of our options have. */

export const MAX_WORKERS = 1024;

export function record(value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new Error('it must be an object');
  return { ...value };
}

export function portSpec(value: unknown): PortSpec {
  // parseInfo checks the members.
  const spec = (typeof value === 'object' ? record(value) : value) as PortSpec;
  try {
    parseInfo(spec);
  } catch (error) {
    // The port is checked now, so that an error can name its file and line. A bare word passes, because `proto` may
    // make it a path.
    if (typeof spec !== 'string' || !/^[a-z_][\w.-]*(\/[\w.-]+)*$/i.test(spec)) throw error;
  }
  return spec;
}

export function account(
  about: Pick<Option, 'help' | 'placeholder' | 'perListener'>,
): Option<string | number, string | undefined> {
  return option.custom<string | number, string | undefined>(about, (value) =>
    typeof value === 'number' ? String(parseInteger(value)) : parseText(value),
  );
}

export function workerCount(help: string, min: number): Option<number, number | undefined> {
  return refined(option.integer({ help, min, max: MAX_WORKERS }), { fromText: clampTo(min, MAX_WORKERS) });
}

/** A time in seconds, or `Infinity` for `never`. `zero` is what 0 stands for. */
export function durationOrNever(
  about: { help: string; default: string },
  zero: number,
): Option<number | string, number> {
  return option.custom<number | string, number>({ ...about, placeholder: 'duration|never' }, (value) => {
    if (value === Infinity || String(value).trim().toLowerCase() === 'never') return Infinity;
    try {
      return parseDuration(value) || zero;
    } catch (error) {
      throw new Error(`${messageOf(error)}, or never`);
    }
  });
}

export function reverseLookups(value: unknown): boolean | 'double' {
  return /^(double|2)(-?(debug|detail))?$/i.test(String(value)) ? 'double' : parseSwitch(value);
}

export function doubleReverseLookups(value: unknown): boolean {
  return /^(double|(double-?|-)?(debug|detail))$/i.test(String(value)) || parseSwitch(value);
}

export function logFile(value: unknown): string {
  const text = parseText(value);
  if (!/^[a-z]\w*(::\w+)+$/i.test(text) || namesSyslog(text)) return text;
  throw new Error('that is a Perl module. Set logFunction in code to pass records to a logger of your own');
}

export function syslogSocket(value: unknown): string {
  const text = parseText(value);
  if (/^(console|pipe|eventlog)$/i.test(text))
    throw new Error('we have no such socket. Use unix, udp, tcp or a port string');
  return /^[a-z]+$/i.test(text) ? text.toLowerCase() : text || 'unix';
}

export function metricsRegistry(value: unknown): MetricsRegistry {
  if (typeof Object(value).getMetricsAsJSON !== 'function')
    throw new Error('it must be a Registry of prom-client');
  // That method is all that we use.
  return value as MetricsRegistry;
}

export function parseLogger(value: unknown): Logger {
  if (typeof Object(value).isLevelEnabled !== 'function') throw new Error('it must be a pino logger');
  // A logger from any copy of pino will do.
  return value as Logger;
}
