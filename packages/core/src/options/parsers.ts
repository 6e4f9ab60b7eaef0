/** The value types that only one or two of our options have. */
import type { PortSpec } from '../ports/info.ts';
import { parseInfo } from '../ports/parse-info.ts';
import { type Option, option, parseChoice, parseInteger, parseSwitch, parseText } from './option.ts';

export const MAX_WORKERS = 1024;

export type VerifyMode = 'none' | 'optional' | 'require';

export interface SniEntry {
  name: string;
  certFile: string;
  keyFile?: string | undefined;
}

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
    // Checked now so that a refusal has its file and line, but `proto` may yet make this a relative path.
    if (typeof spec !== 'string' || !/^[a-z_][\w.-]*(\/[\w.-]+)*$/i.test(spec)) throw error;
  }
  return spec;
}

export function fileMode(value: unknown): number {
  const mode =
    typeof value === 'string' && /^(0o)?[0-7]+$/.test(value) ? Number(value.replace(/^(0o)?/, '0o')) : value;
  if (typeof mode === 'number' && Number.isInteger(mode) && mode >= 0 && mode <= 0o777) return mode;
  throw new Error('it must be an octal mode, like "0660" or 0o660');
}

export function account(
  about: Pick<Option, 'help' | 'placeholder' | 'perListener'>,
): Option<string | number, string | undefined> {
  return option.custom<string | number, string | undefined>(about, (value) =>
    typeof value === 'number' ? String(parseInteger(value)) : parseText(value),
  );
}

export function workerCount(help: string, min: number): Option<number, number | undefined> {
  return option.integer({ help, min, max: MAX_WORKERS });
}

export function verifyMode(value: unknown): VerifyMode {
  // OpenSSL's bit masks, as Net::Server's conf files give them.
  const byMask: Record<string, VerifyMode> = { 0: 'none', 1: 'optional', 2: 'require', 3: 'require' };
  return parseChoice<VerifyMode>(
    ['none', 'optional', 'require'],
    byMask[String(value).replace(/^0x0?/, '')] ?? value,
  );
}

export function sniEntry(value: unknown): SniEntry {
  const words = typeof value === 'string' ? value.trim().split(/\s+/) : undefined;
  const { name, certFile, keyFile } = words
    ? { name: words[0], certFile: words[1], keyFile: words[2] }
    : record(value);
  if (typeof name !== 'string' || typeof certFile !== 'string') {
    throw new Error('it must be "name certFile keyFile", or an object with those members');
  }
  return {
    name: name.toLowerCase(),
    certFile,
    keyFile: keyFile === undefined ? undefined : parseText(keyFile),
  };
}

export function reverseLookups(value: unknown): boolean | 'double' {
  return /^double(-(debug|detail))?$/i.test(String(value)) ? 'double' : parseSwitch(value);
}
