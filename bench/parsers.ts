/** Feeds each parser its worst inputs at two sizes, and fails if the time grows much faster than the input. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseProxyHeader } from '../packages/core/src/access/proxy-header.ts';
import { FrameDecoder } from '../packages/core/src/connection/frame-decoder.ts';
import type { Codec } from '../packages/core/src/framing/codec.ts';
import { codecs } from '../packages/core/src/framing/codecs.ts';
import { coreOptions } from '../packages/core/src/options/catalogue.ts';
import { confLayer } from '../packages/core/src/options/conf-file.ts';
import { parseInfo } from '../packages/core/src/ports/parse-info.ts';
import { BridgedStream } from '../packages/core/src/transport/bridged-stream.ts';
import { MemoryTransport } from '../packages/core/src/transport/memory-transport.ts';
import { ReadBuffer } from '../packages/core/src/transport/read-buffer.ts';
import { NO_BYTES } from '../packages/core/src/transport/transport.ts';
import { Exporter } from '../packages/proto-tls/src/direct/exporter.ts';
import { initialState, RecordLayer } from '../packages/proto-tls/src/direct/record-layer.ts';
import { RecordTransport } from '../packages/proto-tls/src/direct/record-transport.ts';
import { DirectSession } from '../packages/proto-tls/src/direct/session.ts';
import { suiteOf } from '../packages/proto-tls/src/direct/suites.ts';
import { TrafficKey } from '../packages/proto-tls/src/direct/traffic-key.ts';
import { CONTENT } from '../packages/proto-tls/src/direct/wire.ts';
import { FrameParser } from '../packages/proto-ws/src/frame-parser.ts';
import type { Dialogue, DialogueContext } from '../packages/wrap/src/dialogue/dialogue.ts';
import { ImapDialogue } from '../packages/wrap/src/imap/imap-dialogue.ts';
import { LineFilter } from '../packages/wrap/src/line-filter.ts';
import { Pop3Dialogue } from '../packages/wrap/src/pop3/pop3-dialogue.ts';
import { SmtpDialogue } from '../packages/wrap/src/smtp/smtp-dialogue.ts';
import { SmtpWrap } from '../packages/wrap/src/smtp/smtp-wrap.ts';

const GROWTH = 8;
/**
 * The limit on time per byte for the large input, relative to the small one. A linear parser scores 1, and a quadratic
 * one 8.
 */
const TOLERANCE = 3;
/**
 * A shorter time counts as this much. Below it, the timer's noise or the page faults of one large copy would decide the
 * result.
 */
const FLOOR_MS = { each: 0.2, perMegabyte: 2 };
const directory = mkdtempSync(join(tmpdir(), 'pw-'));
const nothing = (): void => {};

type Parser = (input: Buffer, piece: number) => void;

function* pieces(input: Buffer, size: number): Generator<Buffer> {
  for (let at = 0; at < input.length; at += size) yield input.subarray(at, at + size);
}

function refusing(parse: Parser): Parser {
  return (input, piece) => {
    try {
      parse(input, piece);
    } catch (error) {
      if (!(error instanceof Error && 'code' in error)) throw error;
    }
  };
}

function filtering(maxLineLength: number, test?: () => boolean): Parser {
  return (input, piece) => {
    const rules = { maxLineLength, onLongLine: 'truncate', hardLimit: Infinity } as const;
    const filter = new LineFilter(rules, test, { forward: nothing, reply: nothing }, nothing);
    for (const chunk of pieces(input, piece)) filter.push(chunk);
  };
}

/** One frame of up to 10 MB, or many small ones. */
function framing(codec: Codec<unknown, never>, ...cases: [string, string][]): (typeof parsers)[string] {
  const parse = refusing((input, piece) => {
    const [buffer, decoder] = [new ReadBuffer(), new FrameDecoder(codec, Infinity)];
    for (const chunk of pieces(input, Math.max(piece, 40))) {
      buffer.adopt(chunk);
      while (decoder.decode(buffer, false));
    }
  });
  return { size: 1_250_000, parse, cases };
}

/** `answer` plays the backend, given what was last sent to it. */
function talking(make: (context: DialogueContext) => Dialogue, answer: (sent: string) => string): Parser {
  const limits = { maxBadCommands: 0, maxLoginAttempts: 0, maxLineLength: 0 };
  return (input, piece) => {
    const dialogue = make({
      ...limits,
      peerAddr: undefined,
      tls: 'none',
      requireTls: false,
      tested: false,
      closing: false,
      filtered: nothing,
    });
    const { client, server } = dialogue;
    const chunks = pieces(input, piece);
    for (const wait of dialogue.run()) {
      const sent = server.outbox.splice(0).at(-1)?.toString('latin1') ?? '';
      client.outbox.length = 0;
      if (wait === 'server') server.inbox.append(Buffer.from(answer(sent)));
      if (wait !== 'client' && wait !== 'either') continue;
      const { value } = chunks.next();
      if (value) client.inbox.append(value);
      else client.ended = true;
    }
  };
}

/** Seals the input in records that are as long as its first byte says, in KiB, and then opens them. */
function throughTls(input: Buffer, piece: number): void {
  const suite = suiteOf('TLSv1.3', 'TLS_AES_128_GCM_SHA256');
  if (!suite) throw new Error('no such suite');
  const keyTo = (use: 'seal' | 'open'): TrafficKey => TrafficKey.fromSecret(suite, use, Buffer.alloc(32));
  const [peer, records] = [
    keyTo('seal'),
    new RecordLayer(keyTo('open'), keyTo('seal'), initialState('server', 2 ** 14)),
  ];
  const wire = [...pieces(input, (input[0] ?? 0) * 1024 || 16)].map((content) => {
    const record = Buffer.concat([
      Buffer.alloc(records.headerBytes),
      content,
      Buffer.alloc(records.trailerBytes),
    ]);
    return record.subarray(0, peer.seal(CONTENT.data, record, 0, content.length));
  });
  const session = new DirectSession(records, new Exporter(suite), {
    fields: {},
    peerCertificate: {},
    results: {},
  });
  const transport = new RecordTransport(new MemoryTransport({}), session, {
    unopened: NO_BYTES,
    unsent: NO_BYTES,
  });
  const stream = new BridgedStream(transport);
  for (const chunk of pieces(Buffer.concat(wire), piece)) transport.onData(chunk, true);
  if (stream.readableLength !== input.length) throw new Error('records were lost');
  stream.destroy();
  peer.wipe();
}

const policy = new SmtpWrap({ listenPort: 1, destPort: 2, relayDomainList: 'a', blockBodyList: 'zzz' })
  .options;
const MAIL = 'HELO c\r\nMAIL FROM:<>\r\n';
const DATA = `${MAIL}RCPT TO:<a@a>\r\nDATA\r\n`;

/** Each case is a head, and a unit to repeat after it. */
const parsers: Record<string, { size: number; parse: Parser; cases: [string, string][] }> = {
  'Port strings': {
    // These inputs are just within their limit of 1,024 characters, so each is parsed many times to get a measurable
    // time.
    size: 120,
    parse(input, piece) {
      const once = refusing((text) => parseInfo(String(text)));
      for (let count = 0; count < 200; count++) once(input, piece);
    },
    cases: [
      ['', ':'],
      ['a', ' ipv4'],
      ['/a', '|unix '],
      ['', 'a.'],
    ],
  },
  'Conf files': {
    size: 120_000,
    parse: refusing((input) => {
      writeFileSync(join(directory, 'conf'), input);
      confLayer(coreOptions, join(directory, 'conf'), nothing);
    }),
    cases: [
      ['', 'host a\n'],
      ['user a', ' '],
      ['user', ' \t'],
      ['user ', '\\#'],
      ['user ', '"'],
      ['', 'k'],
      ['', '\r'],
      ['', '#\xe9'],
    ],
  },
  'PROXY headers': {
    size: 8000,
    parse: refusing((input, piece) => {
      const whole = Buffer.from(input);
      if (whole[0] === 13) whole.writeUInt16BE(whole.length - 16, 14);
      for (let end = piece; end < whole.length + piece; end += piece)
        parseProxyHeader(whole.subarray(0, end));
    }),
    cases: [
      ['\r\n\r\n\0\r\nQUIT\n!\x11\0\0abcdefghijkl', '\x04\0\0'],
      ['PROXY ', ' '],
    ],
  },
  Lines: {
    size: 200_000,
    parse(input, piece) {
      const inbox = new ReadBuffer();
      for (const chunk of pieces(input, piece)) {
        inbox.adopt(chunk);
        while (inbox.takeLine(Infinity, 'utf8', false) !== undefined);
      }
    },
    cases: [
      ['', 'x'],
      ['', '\n'],
      ['', '\xe9\n'],
      ['', '\r'],
      ['', `${'a\n'.repeat(2000)}\xe9`],
    ],
  },
  'codecs.length': framing(codecs.length(), ['\x7f\0\0\0', 'x'], ['', `\0\0\0\x10${'x'.repeat(16)}`]),
  'codecs.fixed': framing(codecs.fixed(2e7), ['', 'x']),
  'codecs.delimited': framing(
    codecs.delimited({ end: ['\r\n', '#'] }),
    ['', '\r'],
    ['', `${'x'.repeat(99)}#`],
  ),
  'codecs.netstring': framing(codecs.netstring(), ['99999999:', 'x'], ['', '1']),
  'codecs.delimited with resync': framing(
    codecs.delimited({ start: '<', end: '>', resync: true }),
    ['', 'x'],
    ['', `<${'x'.repeat(99)}`],
  ),
  'codecs.mllp': framing(codecs.mllp(), ['\x0b', '\x1c'], ['', '\n']),
  'codecs.syslog': framing(codecs.syslog(), ['99999999 ', 'x'], ['', 'x'], ['', '1'], ['', '\0']),
  'codecs.contentLength': framing(
    codecs.contentLength(),
    ['Content-Length: 99999999\r\n\r\n', 'x'],
    ['', 'a\r\n'],
  ),
  'codecs.json': framing(codecs.json(), ['"', 'x'], ['', '\n']),
  'WebSocket frames': {
    size: 200_000,
    parse: refusing((input, piece) => {
      const sink = { onMessage: nothing, onCompressed: nothing, onPing: nothing, onClose: nothing };
      const parser = new FrameParser({ masked: true, compression: true, maxBytes: Infinity }, sink);
      // The parser unmasks in place.
      for (const chunk of pieces(Buffer.from(input), piece)) parser.push(chunk);
    }),
    cases: [
      ['\x82\xff\0\0\0\0\x7f\0\0\0mask', 'x'],
      ['', '\x81\x81\0\0\0\0x'],
      ['', '\x81\x82\0\0\0\0\xc3\xa9'],
      ['', '\x89\x80mask'],
      ['\x01\x80mask', '\0\x81maskx'],
      ['\x42\x80mask', '\0\x81maskx\x8a\x80mask\0\x80mask'],
    ],
  },
  'TLS records': {
    size: 100_000,
    parse: throughTls,
    cases: [
      ['', '\0'],
      ['', '\x10'],
    ],
  },
  'Length rule': {
    size: 200_000,
    parse: filtering(1000),
    cases: [
      ['', 'x'],
      ['', '\n'],
      ['', `${'x'.repeat(1001)}\n`],
      ['', '\r'],
    ],
  },
  'Line tests': {
    size: 200_000,
    parse: filtering(0, () => false),
    cases: [
      ['', 'x'],
      ['', '\n'],
      ['', '\xe9\n'],
    ],
  },
  SMTP: {
    size: 100_000,
    parse: talking(
      (context) => new SmtpDialogue(context, policy),
      (sent) => (sent === 'DATA\r\n' ? '354 go\r\n' : sent ? '250 ok\r\n' : '220 hi\r\n'),
    ),
    cases: [
      ['', 'x'],
      ['', '\n'],
      [DATA, 'x'],
      [DATA, '\r\n..'],
      [DATA, '\n.\r'],
      [DATA, '\0'],
      [MAIL, `RCPT TO:<${'@a.a,'.repeat(200)}\r\n`],
    ],
  },
  POP3: {
    size: 100_000,
    parse: talking(
      (context) => new Pop3Dialogue(context),
      () => '+OK\r\n',
    ),
    cases: [
      ['', 'x'],
      ['', '\n'],
      ['', 'USER a\r\n'],
      ['AUTH ', 'A'],
    ],
  },
  IMAP: {
    size: 100_000,
    parse: talking(
      (context) => new ImapDialogue(context, 0),
      (sent) => (sent.endsWith('}\r\n') ? '+\r\n' : sent ? 'a OK\r\n' : '* OK\r\n'),
    ),
    cases: [
      ['', '{'],
      ['', '\n'],
      ['a LOGIN a b\r\na APPEND', ' {1+}\r\nx'],
      ['a X', ' {0+}\r\n'],
      ['a LOGIN {', '1'],
    ],
  },
};

function bestMilliseconds(bytes: number, run: () => void): number {
  const times = Array.from({ length: 5 }, () => {
    const began = performance.now();
    run();
    return performance.now() - began;
  });
  return Math.max(Math.min(...times), FLOOR_MS.each, (FLOOR_MS.perMegabyte * bytes) / 1e6);
}

for (const [name, { size, parse, cases }] of Object.entries(parsers)) {
  const ratios = cases.flatMap(([head, unit]) =>
    [3, 10_000_000].map((piece) => {
      const [large = 0, small = 0] = [size * GROWTH, size].map((length) => {
        const input = Buffer.from(head + unit.repeat(length / unit.length), 'latin1');
        return bestMilliseconds(length, () => parse(input, piece));
      });
      return large / small / GROWTH;
    }),
  );
  const worst = Math.max(...ratios);
  console.log(
    `${name}: at ${GROWTH} times the size, at worst ${worst.toFixed(2)} times the time for each byte`,
  );
  if (worst > TOLERANCE) process.exitCode = 1;
}
rmSync(directory, { recursive: true });
