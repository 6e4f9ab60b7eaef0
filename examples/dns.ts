/** Answers every A query under `.test` with 127.0.0.1, over UDP and TCP: `dig @127.0.0.1 -p 7053 a.test`. */
import { type Connection, codecs, type Datagram, Server } from 'portwright';

// RFC 1035, section 4.
const HEADER_BYTES = 12;
const MAX_LABEL_BYTES = 63;
const FLAG = { response: 0x8000, authoritative: 0x0400, recursionDesired: 0x0100 };
const REFUSED = 5;
const TYPE_A = 1;
/** A pointer to the question's name, type A, class IN, 60 seconds to live, and four bytes of address. */
const ANSWER = Buffer.from('c00c000100010000003c00047f000001', 'hex');

/** The response, or undefined for a packet that is not one well-formed question. */
function respond(query: Buffer): Buffer | undefined {
  if (query.length < HEADER_BYTES || query.readUInt16BE(2) & FLAG.response || query.readUInt16BE(4) !== 1)
    return undefined;
  let [at, lastLabel] = [HEADER_BYTES, ''];
  for (let length = query[at]; length && length <= MAX_LABEL_BYTES; length = query[at]) {
    lastLabel = query.toString('latin1', at + 1, at + 1 + length);
    at += 1 + length;
  }
  const end = at + 5;
  if (query[at] !== 0 || end > query.length) return undefined;

  const ours = lastLabel.toLowerCase() === 'test';
  const answers = ours && query.readUInt16BE(at + 1) === TYPE_A ? [ANSWER] : [];
  const response = Buffer.concat([query.subarray(0, end), ...answers]).fill(0, 6, HEADER_BYTES);
  const outcome = ours ? FLAG.authoritative : REFUSED;
  response.writeUInt16BE(FLAG.response | (query.readUInt16BE(2) & FLAG.recursionDesired) | outcome, 2);
  response.writeUInt16BE(answers.length, 6);
  return response;
}

const overTcp = codecs.length({ bytes: 2 });

class Dns extends Server {
  override processDatagram(datagram: Datagram): void {
    const response = respond(datagram.data);
    if (response) datagram.reply(response);
  }

  override async processRequest(client: Connection): Promise<void> {
    for await (const query of client.frames(overTcp, { timeout: 10 })) {
      const response = respond(query);
      if (!response) return;
      client.writeFrame(overTcp, response);
    }
  }
}

await new Dns({ port: ['127.0.0.1:7053', '127.0.0.1:7053/udp'] }).run();
