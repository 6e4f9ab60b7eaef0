/** An echo server for lines, written with `for await`. Its options come as flags. */
import { type Connection, type Datagram, Server } from 'portwright';

class Echo extends Server {
  override async processRequest(client: Connection): Promise<void> {
    for await (const line of client.lines()) client.write(`${line}\n`);
  }

  override processDatagram(datagram: Datagram): void {
    datagram.reply(datagram.data);
  }
}

await new Echo().run();
