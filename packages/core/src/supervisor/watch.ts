import { type FSWatcher, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../errors.ts';
import { watchCertificates } from '../listener/certificate-watch.ts';
import type { Log } from '../log/log.ts';
import type { TlsProvider } from '../protocol/preset.ts';
import type { Supervisor } from './supervisor.ts';

/** One save is often several events. */
const SETTLE_MS = 100;

/** Reloads when a file of the serving generation is saved. Directories are watched, as editors save by renaming. */
export function watchFiles(supervisor: Supervisor, log: Log): void {
  let watchers: FSWatcher[] = [];
  let files = new Set<string>();
  let broken = false;
  let timer: NodeJS.Timeout | undefined;

  const changed = (path: string): void => {
    // The code that failed may import files that the serving code does not.
    if (!files.has(path) && !(broken && /\.[cm]?[jt]sx?$/.test(path))) return;
    clearTimeout(timer);
    timer = setTimeout(() => supervisor.pool.dispatch({ type: 'reload' }), SETTLE_MS);
  };
  const complain = (error: unknown): void =>
    log.note('warn', `Cannot watch for changes: ${messageOf(error)}`);

  supervisor.events.on('milestone', ({ type }) => {
    if (type === 'discarded') broken = true;
    if (type !== 'settled') return;
    broken = false;
    files = new Set(supervisor.files);
    const old = watchers;
    watchers = [];
    for (const directory of new Set([...files].map((file) => dirname(file)))) {
      try {
        watchers.push(
          watch(directory, (_event, name) => changed(join(directory, name ?? ''))).on('error', complain),
        );
      } catch (error) {
        complain(error);
      }
    }
    for (const watcher of old) watcher.close();
  });
}

/** Watches the certificates of whichever generation is serving. */
export function followCertificates(supervisor: Supervisor, tls: TlsProvider, log: Log): void {
  let stop: (() => void) | undefined;
  supervisor.events.on('milestone', ({ type }) => {
    if (type === 'settled' || type === 'stopping') stop?.();
    if (type !== 'settled') return;
    const { certificates = [], cwd = process.cwd() } = supervisor.manifest ?? {};
    stop = watchCertificates(certificates, tls, {
      cwd,
      warn: (message) => log.note('warn', message),
      changed() {
        log.note('info', 'The certificate files have changed.');
        supervisor.pool.dispatch({ type: 'reload' });
      },
    });
  });
}
