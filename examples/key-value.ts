/** A little of Redis, enough for `redis-cli -p 7002`. Its data and its clients outlast a reload. */
import { type Connection, PortwrightError, Server, type Store } from 'portwright';

const MAX_WORDS = 1024;
const MAX_WORD_BYTES = 64 * 1024;

class ProtocolError extends Error {}

function lengthIn(line: string | null, mark: string, limit: number): number {
  const length = line?.startsWith(mark) && /^.\d+$/.test(line) ? Number(line.slice(1)) : Number.NaN;
  if (!(length <= limit)) throw new ProtocolError(`expected ${mark} and a length of ${limit} at most`);
  return length;
}

/** A RESP array of counted strings, or an inline command. Latin-1 keeps every byte as it came. */
async function readCommand(client: Connection, first: string): Promise<string[]> {
  if (!first.startsWith('*')) return first.split(' ').filter(Boolean);
  const words: string[] = [];
  for (let left = lengthIn(first, '*', MAX_WORDS); left > 0; left--) {
    const length = lengthIn(await client.readLine(), '$', MAX_WORD_BYTES);
    const bytes = await client.read(length + '\r\n'.length);
    if (!bytes) throw new ProtocolError('the command is cut short');
    words.push(bytes.toString('latin1', 0, length));
  }
  return words;
}

function bulk(value: string | undefined): string {
  return value === undefined ? '$-1' : `$${value.length}\r\n${value}`;
}

type Command = (store: Store, ...args: string[]) => Promise<string> | string;

/** Each function's `length` says how many arguments its command needs. */
const commands: Record<string, Command> = {
  PING: (_store, ...[text]) => (text === undefined ? '+PONG' : bulk(text)),
  GET: async (store, key) => bulk((await store.get<string | number>(key))?.toString()),
  SET: (store, key, value) => store.set(key, value).then(() => '+OK'),
  DEL: async (store, ...keys) =>
    `:${(await Promise.all(keys.map((key) => store.delete(key)))).filter(Boolean).length}`,
  // INCR: async (store, key) => `:${await store.increment(key)}`,
};

class KeyValue extends Server {
  override processRequest(client: Connection): Promise<void> {
    return this.resumeRequest(client);
  }

  override async resumeRequest(client: Connection): Promise<void> {
    try {
      // A command takes several reads, and the client may move only between commands.
      client.resumeState = {};
      for await (const line of client.lines({ encoding: 'latin1' })) {
        client.resumeState = undefined;
        const [verb, ...args] = await readCommand(client, line);
        client.resumeState = {};
        if (verb) client.write(Buffer.from(`${await this.#execute(verb.toUpperCase(), args)}\r\n`, 'latin1'));
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      client.write(`-ERR Protocol error: ${error.message}\r\n`);
    }
  }

  async #execute(verb: string, args: string[]): Promise<string> {
    const command = Object.hasOwn(commands, verb) ? commands[verb] : undefined;
    if (!command || args.length < command.length - 1) return '-ERR unknown command or missing argument';
    try {
      return await command(this.cluster.store, ...args);
    } catch (error) {
      if (error instanceof PortwrightError) return `-ERR ${error.code}`;
      throw error;
    }
  }
}

await new KeyValue({ port: '127.0.0.1:7002' }).run();
