/** A chat room. A member who stops reading is cut off at maxWriteBytes, and holds up nobody. */
import { type Connection, option, Server } from 'portwright';

const options = { motd: option.string({ help: 'The greeting.', default: 'Welcome. What is your name?' }) };

function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '');
}

class Chat extends Server<typeof options> {
  static override options = options;
  readonly #members = new Set<Connection>();

  override async processRequest(client: Connection): Promise<void> {
    client.write(`${this.options.motd}\r\n`);
    const answer = await client.readLine({ maxBytes: 32 });
    if (!answer) return;
    const name = printable(answer);
    client.onDrain((phase) => {
      if (phase === 'draining')
        client.write('* This room is closing. Connect again to join the new one.\r\n');
      else client.close();
    });
    this.#members.add(client);
    this.#say(`* ${name} joined`);
    try {
      for await (const line of client.lines()) this.#say(`<${name}> ${printable(line)}`);
    } finally {
      this.#members.delete(client);
      this.#say(`* ${name} left`);
    }
  }

  #say(text: string): void {
    for (const member of this.#members) member.write(`${text}\r\n`);
  }
}

await new Chat({ port: '127.0.0.1:7001', maxLineBytes: '1k', maxWriteBytes: '256k' }).run();
