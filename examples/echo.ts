/** Echoes lines over TCP and datagrams over UDP. Change REPLY and reload, and an open connection gets the new reply. */
import { type Connection, type Datagram, Server } from 'portwright';

const REPLY = 'echo: ';

class Echo extends Server {
  override processRequest(client: Connection): Promise<void> {
    return this.resumeRequest(client);
  }

  override async resumeRequest(client: Connection): Promise<void> {
    // This lets the connection move to the new code. An echo has nothing to remember, so its state is empty.
    client.resumeState = {};
    for await (const line of client.lines()) client.write(`${REPLY}${line}\r\n`);
  }

  override processDatagram(datagram: Datagram): void {
    datagram.reply(Buffer.concat([Buffer.from(REPLY), datagram.data]));
  }

  override preLoopHook(): void {
    const [first] = this.listeners;
    const reload = this.options.watch ? 'The server reloads by itself.' : `Run kill -HUP ${process.ppid}`;
    console.log(`
  1. In another terminal, run nc ${first?.host} ${first?.port} and type a line.
  2. Change REPLY in examples/echo.ts, and save. ${reload}
  3. After "Reloaded.", type another line. The same connection now gets the new reply.

  Ctrl-C stops the server.
`);
  }
}

await new Echo({ port: ['127.0.0.1:20203', '127.0.0.1:20203/udp'] }).run();
