/**
 * A device gateway. A device connects to port 7003, sends its id on a line, and then its readings. An operator
 * connects to port 7004 and sends "<id> <command>", which reaches the device on whichever worker it is, or "?" for the
 * devices that are online. Operators hear when a device has gone, even if its worker was killed.
 */
import { type Connection, Server } from 'portwright';

type Party = { role: 'device'; id: string } | { role: 'operator' };

class Gateway extends Server {
  override async processRequest(client: Connection): Promise<void> {
    if (client.listener?.name === 'operators') {
      await this.cluster.subscribe('gone', client);
      return this.resumeRequest(client, { role: 'operator' });
    }
    const id = (await client.readLine({ timeout: 10 })) ?? '';
    if (!/^[\w-]{1,64}$/.test(id)) return;
    client.label = id;
    // A device that reconnects replaces its old connection, which may not have noticed that it is dead.
    const will = { topic: 'gone', data: `gone ${id}\n` };
    if (!(await this.cluster.claim(`device:${id}`, client, { value: id, takeover: true, will }))) return;
    await this.cluster.subscribe(`device:${id}`, client);
    client.write('ready\n');
    await this.resumeRequest(client, { role: 'device', id });
  }

  override async resumeRequest(client: Connection, party: Party): Promise<void> {
    client.resumeState = party;
    for await (const line of client.lines()) {
      if (party.role === 'device') await this.cluster.store.set(`reading:${party.id}`, line, { ttl: '1h' });
      else client.write(`${await this.#command(line)}\n`);
    }
  }

  /** With no command, it returns the device's last reading. */
  async #command(line: string): Promise<string> {
    if (line === '?') return this.#online();
    const [, id, command] = /^([\w-]{1,64})(?: ([ -~]+))?$/.exec(line) ?? [];
    if (!id) return 'usage: <id> [command], or ?';
    if (!command) return JSON.stringify((await this.cluster.store.get(`reading:${id}`)) ?? null);
    if ((await this.cluster.subscribers(`device:${id}`)) === 0) return 'offline';
    return (await this.cluster.publish(`device:${id}`, `${command}\n`)) ? 'sent' : 'not sent';
  }

  async #online(): Promise<string> {
    const ids: string[] = [];
    for await (const [, id] of this.cluster.claims<string>('device:')) ids.push(id);
    return ids.sort().join(' ');
  }
}

await new Gateway({
  port: [
    { port: '127.0.0.1:7003', name: 'devices', keepAlive: 30, keepAliveInterval: 5, keepAliveCount: 3 },
    { port: '127.0.0.1:7004', name: 'operators' },
  ],
  workers: 2,
  maxLineBytes: '1k',
}).run();
