import { explain } from '../errors.ts';
import { certificateWarnings } from '../generation/certificates.ts';
import { watchCertificates } from '../listener/certificate-watch.ts';
import type { Log } from '../log/log.ts';
import type { ServerServices } from '../protocol/preset.ts';

/**
 * Watches the certificates of a server that has no supervisor to reload it, and replaces them in place. Returns a
 * function that stops this.
 */
export function renewCertificatesInPlace({ certificates, preset }: ServerServices, log: Log): () => void {
  const sets = () => certificates.map((loaded) => loaded.certificates);
  const warn = (message: string): void => log.note('warn', message);
  const changed = (): void => {
    try {
      for (const loaded of certificates) if (loaded.certificates.watched) loaded.reload();
    } catch (error) {
      warn(explain(error));
      return;
    }
    log.note('info', 'The certificate files have changed, and new clients get the new ones.');
    certificateWarnings(sets()).map(warn);
    stop();
    stop = watch();
  };
  const watch = (): (() => void) =>
    watchCertificates(sets(), preset.tls, { cwd: process.cwd(), warn, changed });
  let stop = watch();
  return () => stop();
}
