import { resolve } from 'node:path';
import { namesSyslog } from '../log/syslog-codes.ts';
import type { Settings } from './catalogue.ts';

/** The options that say where the log goes. A generation's leader passes them to the supervisor. */
export type LogSettings = Pick<
  Settings,
  'logLevel' | 'logFile' | 'syslogIdent' | 'syslogFacility' | 'syslogLogsock'
>;

/** Paths are made absolute, as the supervisor's working directory may be that of an earlier release. */
export function logSettingsOf({
  logLevel,
  logFile,
  syslogIdent,
  syslogFacility,
  syslogLogsock,
}: LogSettings): LogSettings {
  return {
    logLevel,
    logFile: logFile && !namesSyslog(logFile) ? resolve(logFile) : logFile,
    syslogIdent,
    syslogFacility,
    syslogLogsock: syslogLogsock.startsWith('.')
      ? syslogLogsock.replace(/^[^|]*/, (path) => resolve(path))
      : syslogLogsock,
  };
}
