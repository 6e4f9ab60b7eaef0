/**
 * Preloaded into a server. On SIGUSR2 it collects garbage, and writes down what is live in V8's heap and in malloc's.
 */
import { renameSync, writeFileSync } from 'node:fs';
import koffi from 'koffi';

const FIELDS = 'arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost'.split(' ');
const mallinfo = koffi
  .load('libc.so.6')
  .func('mallinfo2', koffi.struct(Object.fromEntries(FIELDS.map((name) => [name, 'size_t']))), []);

process.on('SIGUSR2', () => {
  for (let pass = 0; pass < 3; pass++) globalThis.gc?.();
  // Buffers are freed a little after the collection.
  setTimeout(() => {
    const { uordblks, hblkhd } = mallinfo();
    writeFileSync('live.part', String(process.memoryUsage().heapUsed + uordblks + hblkhd));
    renameSync('live.part', 'live');
  }, 100);
});
