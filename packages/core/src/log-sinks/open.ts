import type { Counters } from '../counters.ts';
import type { LogSink } from '../log/record.ts';
import { namesSyslog } from '../log/syslog-codes.ts';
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
  if (namesSyslog(settings.logFile)) return new SyslogSink(settings, preset, counters);
  // The standard streams cannot be opened by these names when they are sockets, as under systemd.
  const standard = /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/([12]))$/.exec(settings.logFile);
  if (!standard) return new FileSink(settings.logFile, counters);
  return new StandardStreamSink(
    standard[1] === 'out' || standard[2] === '1' ? 'stdout' : 'stderr',
    counters,
    true,
  );
}
