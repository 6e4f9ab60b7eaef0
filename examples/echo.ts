/** Echoes lines over TCP and datagrams over UDP. Edit REPLY, send SIGHUP, and connect again. */
import { type Connection, type Datagram, Server } from 'portwright';

const REPLY = 'echo: ';

class Echo extends Server {
  override async processRequest(client: Connection): Promise<void> {
    for await (const line of client.lines()) client.write(`${REPLY}${line}\r\n`);
  }

  override processDatagram(datagram: Datagram): void {
    datagram.reply(Buffer.concat([Buffer.from(REPLY), datagram.data]));
  }

  override preLoopHook(): void {
    const [first] = this.listeners;
    console.log(`
  Talk to it:  nc ${first?.host} ${first?.port}
  Reload it:   edit examples/echo.ts, then kill -HUP ${process.ppid}
  Stop it:     Ctrl-C
`);
  }
}

await new Echo({ port: ['127.0.0.1:20203', '127.0.0.1:20203/udp'] }).run();
