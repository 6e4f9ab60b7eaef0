/** A chat room for browsers. Open http://localhost:8080, edit `format`, send SIGHUP, and type again: the page stays connected. */
import { readFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { type Connection, Server } from 'portwright';

const page = readFileSync(new URL('page.html', import.meta.url));

const servePage: RequestListener = (request, response) => {
  if (request.url === '/') response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(page);
  else response.writeHead(404).end();
};

function format(name: string, text: string): string {
  return `${name}: ${text}`;
}

class Chat extends Server {
  override async processRequest(client: Connection): Promise<void> {
    await this.cluster.subscribe('room', client);
    await this.resumeRequest(client, {});
  }

  /** A member's first message is their name. */
  override async resumeRequest(client: Connection, member: { name?: string }): Promise<void> {
    client.resumeState = member;
    for await (const message of client.messages()) {
      const text = String(message);
      const line = member.name === undefined ? `${text} has joined.` : format(member.name, text);
      member.name ??= text;
      await this.cluster.publish('room', line);
    }
  }
}

await new Chat({
  port: 'localhost:8080/ws',
  wsPath: '/chat',
  wsFallback: servePage,
  maxReadBytes: '4k',
}).run();
