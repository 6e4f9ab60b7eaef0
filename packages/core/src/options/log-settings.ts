import type { Settings } from './catalogue.ts';
/** The options that say where the log goes. A generation's leader passes them to the supervisor. */
export type LogSettings = Pick<
  Settings,
  'logLevel' | 'logFile' | 'syslogIdent' | 'syslogFacility' | 'syslogLogsock'
>;

export function logSettingsOf({
  logLevel,
  logFile,
  syslogIdent,
  syslogFacility,
  syslogLogsock,
}: LogSettings): LogSettings {
  return { logLevel, logFile, syslogIdent, syslogFacility, syslogLogsock };
}
