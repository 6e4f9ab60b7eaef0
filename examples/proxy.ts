/** A TCP proxy whose sessions outlast a deploy. Try it with `psql -h 127.0.0.1 -p 7005`, and send SIGHUP. */
import { type Connection, connect, option, pipe, Server } from 'portwright';

const options = { backend: option.string({ help: 'Where to connect.', default: 'localhost:5432' }) };

class Forwarder extends Server<typeof options> {
  static override options = options;

  override async processRequest(client: Connection): Promise<void> {
    await this.resumeRequest(client, { backend: await connect(this.options.backend) });
  }

  override async resumeRequest(client: Connection, state: { backend: Connection }): Promise<void> {
    client.resumeState = state;
    await pipe(client, state.backend);
  }
}

await new Forwarder({ port: '127.0.0.1:7005' }).run();
