/** The layout that docs/architecture.md describes. */
import { isAscii } from 'node:buffer';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { put, ROOT, scratch } from '../support/files.ts';
import { execute } from '../support/processes.ts';

/** Lowest first. '' is the files at the root. */
const CORE_LAYERS = [
  '',
  ...'sys ports framing values log access options generation transport protocol connection engine client listener log-sinks cluster dispatch move worker supervisor server'.split(
    ' ',
  ),
];
/** A package may import only from earlier groups. */
const PACKAGE_LAYERS = [/^core$/, /^(proto-|cluster-)/, /^preset$/, /^wrap$/, /^portwright$/];

const sources = readdirSync(join(ROOT, 'packages')).flatMap((name) =>
  readdirSync(join(ROOT, 'packages', name, 'src'), { recursive: true })
    .filter((file) => /(?<!\.test)\.ts$/.test(file))
    .map((file) => {
      const text = readFileSync(join(ROOT, 'packages', name, 'src', file), 'utf8');
      // This lists type imports and dynamic imports too.
      const imports = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
      return { name, file, text, imports };
    }),
);
const core = sources.filter(({ name }) => name === 'core');

test('no import in core points to a later layer, and each folder is a layer', () => {
  const layerOf = (file) => CORE_LAYERS.indexOf(file.includes('/') ? file.split('/')[0] : '');
  expect(core.filter(({ file }) => layerOf(file) < 0).map(({ file }) => file)).toEqual([]);
  const upward = core
    .filter(({ file }) => file !== 'index.ts')
    .flatMap(({ file, imports }) =>
      imports
        .filter((one) => one.startsWith('.') && layerOf(join(dirname(file), one)) > layerOf(file))
        .map((one) => `${file} imports ${one}`),
    );
  expect(upward).toEqual([]);
});

test('packages import one way, and only through entry points', () => {
  const layerOf = (name) => PACKAGE_LAYERS.findIndex((pattern) => pattern.test(name));
  const wrong = sources.flatMap(({ name, file, imports }) =>
    imports
      .filter((one) => {
        if (one.startsWith('.')) return one.endsWith('.ts') && join(dirname(file), one).startsWith('..');
        const [scope, other, deep] = one.split('/');
        return scope === '@portwright' && (deep !== undefined || layerOf(other) >= layerOf(name));
      })
      .map((one) => `${name}/${file} imports ${one}`),
  );
  expect(wrong).toEqual([]);
});

test('no files import each other in a circle, types included', () => {
  const importsOf = new Map(
    sources.map(({ name, file, imports }) => [
      join(name, file),
      imports.filter((one) => one.startsWith('.')).map((one) => join(name, dirname(file), one)),
    ]),
  );
  // What is left after removing, again and again, each file that imports none of the remaining ones.
  for (let size = 0; size !== importsOf.size; ) {
    size = importsOf.size;
    for (const [file, imports] of importsOf)
      if (!imports.some((one) => importsOf.has(one))) importsOf.delete(file);
  }
  expect([...importsOf.keys()]).toEqual([]);
});

test.each([
  ['calls libc or koffi', /\b(libc|ffi)\(\)|\.calls\b|'koffi'/, 'sys/'],
  ["uses a connection's channel", /\bCHANNEL\b|connection\/channel/, 'connection/'],
])('only one folder %s', (_, pattern, folder) => {
  const using = sources.filter(({ text }) => pattern.test(text));
  expect(new Set(using.map(({ name, file }) => `${name}/${dirname(file)}/`))).toEqual(
    new Set([`core/${folder}`]),
  );
});

test('core takes only types from node:tls', () => {
  const using = core.filter(({ text }) => text.replace(/^import type .*$/gm, '').includes("'node:tls'"));
  expect(using.map(({ file }) => file)).toEqual([]);
});

test('importing the package changes nothing in the process, and loads no library', async () => {
  const script = `import { createRequire } from 'node:module';
    const state = () => JSON.stringify([process.env, process.eventNames(), Reflect.ownKeys(globalThis).map(String)]);
    const before = state();
    await import('portwright');
    console.log(state() === before, Object.keys(createRequire(import.meta.url).cache).length);`;
  const cwd = scratch({ 'a.mjs': script });
  const { stdout } = await execute(process.execPath, ['a.mjs'], { cwd, env: { PORTWRIGHT_WORKER: '1' } });
  expect(stdout).toBe('true 0\n');
});

test('the built code is all ASCII, which V8 keeps in half the memory', () => {
  const files = readdirSync(join(ROOT, 'dist')).filter((name) => name.endsWith('.js'));
  expect(files.filter((name) => !isAscii(readFileSync(join(ROOT, 'dist', name))))).toEqual([]);
});

test('a library built on ours compiles with its own declarations', async () => {
  const cwd = scratch();
  put(cwd, {
    'library.mts': `import { type Connection, connect, createServer, Dialogue, DialogueWrap, Hangup, isMalformed, option,
        parseInfo, ProtoWrap, Server, SmtpWrap, SocketListener, type DialogueContext, type Intake, type Steps, type Transport } from 'portwright';
      export const options = { a: option.string({ help: 'x' }), b: option.list({ help: 'x' }), c: option.duration({ help: 'x', default: 1 }) };
      export class Mine extends Server<typeof options> {
        static override options = options;
        all() { return { ...this.options }; }
        given() { return this.options; }
        facts(client: Connection) { return [client.proxy, client.peerCredentials, client.lines(), client.listener] as const; }
      }
      export class Generic<Own> extends Server<Own> { certificate(): string | undefined { return this.options.sslCertFile; } }
      export class Filter extends ProtoWrap<typeof options> { all() { return { ...this.options }; } }
      export class Smtp extends SmtpWrap { all() { return { ...this.options }; } }
      export class Tagged extends SocketListener { all() { return { ...this.options }; } host2() { return this.server; } }
      export class Talk extends Dialogue {
        protected *converse(): Steps { if (isMalformed((yield* this.nextCommand(9)).text)) throw new Hangup('errors'); }
        protected farewell() { return 'bye'; }
        legs() { return [this.client, this.client.inbox, this.nextCommand(1)] as const; }
      }
      export class TalkWrap extends DialogueWrap { protected dialogue(context: DialogueContext) { return new Talk(context); } }
      export const deliver = (intake: Intake, transport: Transport) => intake.connection(transport);
      export const server = createServer({ protocols: { a: { object: (info, host) => new Tagged(info, host) } } }, () => {});
      export const rest = { infos: parseInfo(1), connect, option };`,
  });
  // A copy, as a link into this repository would let TypeScript name our private files.
  await execute(
    'sh',
    [
      '-c',
      `cd node_modules && rm portwright && mkdir portwright && cp -r "$0/dist" "$0/package.json" portwright && ln -s "$0"/node_modules/pino "$0"/node_modules/eventemitter3 "$0"/node_modules/@types .`,
      ROOT,
    ],
    { cwd },
  );
  const flags = '--declaration --outDir out --strict --module nodenext --target es2022 library.mts'.split(
    ' ',
  );
  const { stdout, status } = await execute(
    process.execPath,
    [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags],
    { cwd },
  );
  expect([stdout, status]).toEqual(['', 0]);
});
