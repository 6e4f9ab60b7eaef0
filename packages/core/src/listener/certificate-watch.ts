import { type CertificateSet, certificateWarnings, DAY_MS } from '../generation/certificates.ts';
import type { CertificateWatch, TlsProvider } from '../protocol/preset.ts';

/**
 * Repeats the warnings about certificates once a day, and watches the files that `sslWatch` asks for. Returns a function
 * that stops both.
 */
export function watchCertificates(
  sets: readonly CertificateSet[],
  tls: TlsProvider,
  watch: CertificateWatch,
): () => void {
  if (sets.length === 0) return () => {};
  const daily = setInterval(() => certificateWarnings(sets).map(watch.warn), DAY_MS).unref();
  const watched = sets.map((set) => set.watched).filter((one) => one !== undefined);
  const stopWatching = watched.length > 0 ? tls.watch(watched, watch) : undefined;
  return () => {
    clearInterval(daily);
    stopWatching?.();
  };
}
