/** A chat room. It spans workers, and its members stay through a reload. One who stops reading is cut off. */
import { type Connection, option, Server } from 'portwright';

const options = { motd: option.string({ help: 'The greeting.', default: 'Welcome. What is your name?' }) };

function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '');
}

class Chat extends Server<typeof options> {
  static override options = options;

  override async processRequest(client: Connection): Promise<void> {
    client.write(`${this.options.motd}\r\n`);
    await this.resumeRequest(client, {});
  }

  override async resumeRequest(client: Connection, member: { name?: string }): Promise<void> {
    client.resumeState = member;
    if (member.name === undefined) {
      const answer = await client.readLine({ maxBytes: 32 });
      if (!answer) return;
      member.name = printable(answer);
      client.label = member.name;
      await this.cluster.subscribe('room', client);
      this.#say(`* ${member.name} joined`);
    }
    client.onDrain((phase) => phase === 'closing' && client.close());
    try {
      for await (const line of client.lines()) await this.#say(`<${member.name}> ${printable(line)}`);
    } finally {
      if (!client.moved) this.#say(`* ${member.name} left`);
    }
  }

  #say(text: string): Promise<boolean> {
    return this.cluster.publish('room', `${text}\r\n`);
  }
}

await new Chat({ port: '127.0.0.1:7001', maxLineBytes: '1k', maxWriteBytes: '256k' }).run();
