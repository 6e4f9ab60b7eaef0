/** Servers whose connections move, and clients for them. */
import { expect } from 'vitest';
import { hold } from './clients.ts';
import { certificate, scratch } from './files.ts';

/** What a client gives to `hold` or `crowd` to speak TLS to a test's own server. */
export const SECURE = { tls: { rejectUnauthorized: false } };

/** Options for a server with a TLS port, and then a plain one. */
export async function withTls(more = {}) {
  return { port: ['127.0.0.1:0/tls', '127.0.0.1:0'], ...(await certificate(scratch())).options, ...more };
}

/** Answers each line with "version count line". The count is the state. */
export function movable(version, options = {}, members = '') {
  return `
    import { codecs, Server } from 'portwright';
    class App extends Server {
      processRequest(client) { return this.talk(client, { count: 0 }); }
      resumeRequest(client, state) { return this.talk(client, state); }
      async talk(client, state) {
        client.resumeState = state;
        try {
          for await (const line of client.lines()) client.write(['${version}', ++state.count, await this.answer(client, line)].join(' ') + '\\n');
        } finally {
          if (client.moved) { client.write('late\\n'); client.destroy(); }
        }
      }
      async answer(client, line) {
        const [verb, word] = line.split(' ');
        if (verb === 'join') await this.cluster.subscribe('room', client);
        if (verb === 'say') this.cluster.publish('room', '> ' + word + '\\n');
        if (verb === 'pin') client.resumeState = undefined;
        if (verb === 'unpin') client.resumeState = { count: 0 };
        if (verb === 'unclonable') client.resumeState = () => {};
        if (verb === 'huge') client.resumeState = Buffer.alloc(2 ** 21);
        if (verb === 'slow') await new Promise((resolve) => setTimeout(resolve, 2));
        if (verb === 'timeout') client.timeout(77);
        if (verb === 'starttls') { client.write('go\\n'); await client.startTls(); }
        if (verb === 'big') return 'x'.repeat(8e6);
        if (verb === 'pid') return process.pid;
        if (verb !== 'who') return line;
        const { peer, sockPort, peerCredentials, tls, proxy } = client;
        return JSON.stringify([peer, sockPort, peerCredentials, client.listener.name, client.timeout(), proxy, tls?.servername, tls?.getCipher(), tls?.getPeerCertificate().subject]);
      }
      postAcceptHook() { console.log('accept'); }
      postClientConnectionHook() { console.log('end'); }
      ${members}
    }
    await new App(${JSON.stringify({ port: '127.0.0.1:0', reloadProbation: 0.05, ...options })}).run();`;
}

export const crowd = async (port, count, line = 'hi', options = {}) => {
  const clients = await Promise.all(Array.from({ length: count }, () => hold(port, options)));
  await Promise.all(clients.map((client) => client.ask(line)));
  return clients;
};
export const versionsOf = async (clients) =>
  (await Promise.all(clients.map((client) => client.ask('x')))).map((line) => line?.split(' ')[0]);

/** Evaluates each line, with `client` and `state` in scope, and answers with "version result". CR alone ends a line too. */
export function evaluating(version, options = {}, members = '') {
  const talk = `async talk(client, state) {
    client.resumeState = state;
    for await (const line of client.lines({ eol: 'any' })) {
      const answer = '${version} ' + JSON.stringify(await eval(line));
      if (client.writable) client.write(answer + '\\n');
      else console.log(answer);
    }
  }`;
  return movable(version, options, `${talk}\n${members}`);
}

/** Reloads, and waits until that many more connections have moved. The command itself does not wait for a busy one. */
export async function reloadMoving(daemon, count) {
  const { moved } = await daemon.status();
  await daemon.command('reload');
  await expect.poll(async () => (await daemon.status()).moved).toBe(moved + count);
}

/** The first new worker to be offered a connection signals itself, while it holds a copy of the socket. */
export const onOffer = (signal, resume = 'this.talk') => `get resumeRequest() {
  const fs = process.getBuiltinModule('fs');
  if (!fs.existsSync('struck')) { fs.writeFileSync('struck', ''); fs.writeSync(1, 'struck ' + process.pid + '\\n'); process.kill(process.pid, '${signal}'); }
  return ${resume};
}`;
