import type { Counters } from '../counters.ts';
import type { LogSink } from '../log/record.ts';
import type { LogSettings } from '../options/log-settings.ts';
import type { Preset } from '../protocol/preset.ts';
import { FileSink } from './file.ts';
import { StandardStreamSink } from './standard-stream.ts';
import { SyslogSink } from './syslog.ts';
/** What a sink needs from its server: a way to dial syslog, and a place to count dropped records. */
export interface SinkServices {
  readonly preset: Preset;
  readonly counters: Counters;
}

export function openSink(settings: LogSettings, { preset, counters }: SinkServices): LogSink {
  if (!settings.logFile) return new StandardStreamSink('stderr', counters);
  return /^(sys::)?syslog$/i.test(settings.logFile)
    ? new SyslogSink(settings, preset, counters)
    : new FileSink(settings.logFile, counters);
}
