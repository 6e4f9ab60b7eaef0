/** Serves the protocol in rot13.ts. The handler knows nothing of it. */
import { createServer } from 'portwright';
import { rot13 } from './rot13.ts';

await createServer({ port: '127.0.0.1:7003/rot13', protocols: { rot13 } }, async (client) => {
  for await (const line of client.lines()) client.write(`you said ${line}\r\n`);
}).run();
