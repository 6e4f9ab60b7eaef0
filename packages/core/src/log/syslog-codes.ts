/** RFC 5424, section 6.2.1. */
import { levels } from './levels.ts';

// biome-ignore format: the position is the code
export const facilities = [
  'kern', 'user', 'mail', 'daemon', 'auth', 'syslog', 'lpr', 'news',
  'uucp', 'cron', 'authpriv', 'ftp', 'ntp', 'audit', 'alert', 'clock',
  'local0', 'local1', 'local2', 'local3', 'local4', 'local5', 'local6', 'local7',
] as const;

const SEVERITY = { critical: 2, error: 3, warning: 4, info: 6, debug: 7 };

function severity(level: number): number {
  if (level >= levels.fatal) return SEVERITY.critical;
  if (level >= levels.error) return SEVERITY.error;
  if (level >= levels.warn) return SEVERITY.warning;
  return level >= levels.info ? SEVERITY.info : SEVERITY.debug;
}

export function priority(facility: (typeof facilities)[number], level: number): number {
  return facilities.indexOf(facility) * 8 + severity(level);
}

export function namesSyslog(logFile: string): boolean {
  return /^(sys::)?syslog$/i.test(logFile);
}
