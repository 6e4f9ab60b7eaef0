/** A little of Redis, enough for `redis-cli -p 7002`. The data lives in the worker, so a reload starts empty. */
import { type Connection, Server } from 'portwright';

const MAX_WORDS = 1024;
const MAX_WORD_BYTES = 64 * 1024;
const MAX_KEYS = 10_000;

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

class KeyValue extends Server {
  readonly #data = new Map<string, string>();

  override async processRequest(client: Connection): Promise<void> {
    try {
      for await (const line of client.lines({ encoding: 'latin1' })) {
        const [verb, ...args] = await readCommand(client, line);
        if (verb) client.write(Buffer.from(`${this.#execute(verb.toUpperCase(), args)}\r\n`, 'latin1'));
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      client.write(`-ERR Protocol error: ${error.message}\r\n`);
    }
  }

  #execute(verb: string, args: string[]): string {
    const [key, value] = args;
    if (verb === 'PING') return key === undefined ? '+PONG' : bulk(key);
    if (verb === 'DEL') return `:${args.filter((one) => this.#data.delete(one)).length}`;
    if (verb === 'GET' && key !== undefined) return bulk(this.#data.get(key));
    if (verb !== 'SET' || key === undefined || value === undefined)
      return '-ERR unknown command or missing argument';
    if (this.#data.size >= MAX_KEYS && !this.#data.has(key)) return '-ERR too many keys';
    this.#data.set(key, value);
    return '+OK';
  }
}

await new KeyValue({ port: '127.0.0.1:7002' }).run();
