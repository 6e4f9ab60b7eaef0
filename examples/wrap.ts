/** Guards a Redis on its usual port. Try it with `nc 127.0.0.1 7004`, typing inline commands. */
import { ProtoWrap } from 'portwright';

await new ProtoWrap({
  listenPort: '127.0.0.1:7004',
  destPort: 6379,
  maxLineLength: 200,
  onLongLine: 'close',
  // Naming what may pass is safer than naming what may not.
  testLine: (line) => /^(PING|GET|SET|INCR)( |$)/i.test(line) || { reply: '-ERR not allowed' },
}).run();
