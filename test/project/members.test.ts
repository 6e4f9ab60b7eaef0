/** A program may keep values of its own on our objects, so each plain name on them must be in the published types. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  codecs,
  connect,
  Dialogue,
  option,
  ProtoWrap,
  Server,
  SmtpWrap,
  SocketListener,
  socketPair,
} from 'portwright';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { ask, askUdp } from '../support/clients.ts';
import { app, Daemon } from '../support/daemon.ts';
import { serve, signal } from '../support/embedded.ts';
import { ROOT } from '../support/files.ts';

const TYPES = join(ROOT, 'dist/index.d.ts');

/** Returns a function that lists the members of an exported type. */
function publishedMembers() {
  const program = ts.createProgram([TYPES], {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
  });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(TYPES)));
  return (name) => {
    const symbol = checker.getAliasedSymbol(exported.find((one) => one.name === name));
    return checker.getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol)).map((member) => member.name);
  };
}

function plainNames(object) {
  if (object === Object.prototype) return [];
  const own = Object.getOwnPropertyNames(object).filter((name) => name !== 'constructor');
  return [...own, ...plainNames(Object.getPrototypeOf(object))];
}

test('no public object has a plain name that its type lacks', async () => {
  const [served, datagram, dialled] = [signal(), signal(), signal()];
  const server = await serve(
    { port: ['127.0.0.1:0', '127.0.0.1:0/udp'], reverseLookups: true },
    {
      processRequest: (client) => served.give(client),
      processDatagram: (one) => datagram.give(one) ?? one.reply(''),
    },
  );
  await Promise.all([ask(server.port, ''), askUdp(server.listeners[1].port, 'x')]);
  const dial = (_info, options) => dialled.give(options) ?? options.open();
  (await connect(`127.0.0.1:${server.port}/mine`, { protocols: { mine: { dial } } })).destroy();
  const pair = socketPair();
  onTestFinished(() => pair.forEach((end) => end.destroy()));
  const dialogue = new Dialogue({});
  const objects = [
    ['Connection', await served],
    ['Datagram', await datagram],
    ['Messages', pair[0].lines()],
    ['Messages', pair[0].frames(codecs.length())],
    ['Messages', pair[0][Symbol.asyncIterator]()],
    ['Server', new Server()],
    ['ProtoWrap', new ProtoWrap({ listenPort: 1, destPort: 2 })],
    ['SmtpWrap', new SmtpWrap({ listenPort: 1, destPort: 2, allowOpenRelay: true })],
    ['Cluster', server.cluster],
    ['Store', server.cluster.store],
    ['SocketListener', new SocketListener({ host: '127.0.0.1', port: 1, proto: 'tcp', ipv: 4 }, server)],
    ['Option', option.withDefault(1)],
    ['Dialogue', dialogue],
    ['Leg', dialogue.client],
  ];
  const membersOf = publishedMembers();
  const hidden = objects.flatMap(([type, object]) =>
    plainNames(object)
      .filter((name) => !membersOf(type).includes(name))
      .map((name) => `${type}.${name}`),
  );
  expect(hidden).toEqual([]);
  // The rest of these are the options of `connect()`, as its own properties.
  expect(plainNames(Object.getPrototypeOf(await dialled))).toEqual(['signal']);
});

test('a handler and a listener may use the names that once were ours, through a reload', async () => {
  const names = 'channel peerName localEndpoint remoteEndpoint rememberEndpoints socketIdentity borrowWhile';
  const members = `postBindHook() { Object.assign(this.listeners[0], { handle: 1, fileAccess: 1, socketSettings: 1, reconfigure: 1 }); }
    async processRequest(client) {
      for (const name of '${names}'.split(' ')) client[name] = '#lobby';
      client.write([await client.readLine(), client.channel, client.peerHost].join(' ') + '\\n');
    }`;
  const daemon = await Daemon.start(app('v', {}, members));
  expect(await daemon.reload()).toBe('Reloaded.');
  expect(await ask(daemon.port, 'joined')).toBe('joined #lobby 127.0.0.1');
});

test('the published types leave out the buffers, the engines and the channel', () => {
  expect(readFileSync(TYPES, 'utf8').match(/\b(ReadBuffer|ByteQueue|Engine|SocketPlan|Channel)\b/g)).toBe(
    null,
  );
});
