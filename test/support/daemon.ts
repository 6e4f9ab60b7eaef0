import { join } from 'node:path';
import { expect } from 'vitest';
import { talk } from './clients.ts';
import { CLI, put, scratch } from './files.ts';
import { launch, portwright } from './processes.ts';

/** A server script that answers each line and datagram with "version pid text". */
export function app(version, options = {}, members = '', prelude = '') {
  return `
    import { Server } from 'portwright';
    ${prelude}
    class App extends Server {
      async processRequest(client) {
        for await (const line of client.lines()) client.write(\`${version} \${process.pid} \${line}\\n\`);
      }
      processDatagram(datagram) {
        datagram.reply(\`${version} \${process.pid} \${datagram.data}\`);
      }
      ${members}
    }
    await new App(${JSON.stringify({ port: '127.0.0.1:0', reloadProbation: 0.05, ...options })}).run();
  `;
}

/** A real supervisor, watched through its log and its control socket. */
export class Daemon {
  constructor(directory, args, { through = [], node = process.execPath, ...options } = {}) {
    const [command, ...rest] = [...through, node, ...args, '--pid-file', join(directory, 'pid')];
    this.directory = directory;
    this.program = launch(command, rest, { cwd: directory, ...options });
    this.pid = this.program.pid;
    this.exited = this.program.exited;
  }

  static start(source, { directory = scratch(), flags = [], ...options } = {}) {
    put(directory, { 'app.mjs': source });
    return new Daemon(directory, ['app.mjs', ...flags], options).ready();
  }

  static command(args, { directory = scratch(), ...options } = {}) {
    return new Daemon(directory, [CLI, ...args], options).ready();
  }

  async ready() {
    const state = async () =>
      this.program.child.exitCode === null ? (await this.status().catch(() => ({}))).state : 'exited';
    // A start may take as long as the default readyTimeout.
    await expect.poll(state, { timeout: 60_000 }).toMatch(/serving|exited/);
    if (this.program.child.exitCode !== null) throw new Error(`It did not start:\n${this.log}`);
    this.listeners = (await this.status()).listeners;
    this.port = this.listeners[0].port;
    return this;
  }

  get log() {
    return this.program.stderr;
  }

  async command(word) {
    const control = await talk(join(this.directory, 'pid.sock'));
    return JSON.parse(await control.ask(word).finally(() => control.destroy()));
  }

  status() {
    return this.command('status');
  }

  async workers(state = 'serving') {
    return (await this.status()).workers.filter((worker) => worker.state === state).map(({ pid }) => pid);
  }

  /** Runs the `portwright` command on this server. */
  cli(...args) {
    return portwright([...args, '--pid-file', join(this.directory, 'pid')]);
  }

  /** Writes the script, and reloads with the command. */
  deploy(source, ...flags) {
    put(this.directory, { 'app.mjs': source });
    return this.cli('reload', ...flags);
  }

  /** The clients that have been lost, by reason. */
  async losses() {
    const counters = Object.entries((await this.status()).counters);
    return Object.fromEntries(
      counters
        .filter(([name, count]) => name.startsWith('lostBy') && count > 0)
        .map(([name, count]) => [name.slice(6).toLowerCase(), count]),
    );
  }

  signal(name) {
    process.kill(this.pid, name);
  }

  /** For a server whose log is not on stderr. */
  reloadQuietly(source) {
    put(this.directory, { 'app.mjs': source });
    return this.command('reload');
  }

  /** Writes the files, sends SIGHUP, and gives the log's verdict. */
  async reload(files = {}) {
    put(this.directory, typeof files === 'string' ? { 'app.mjs': files } : files);
    const from = this.log.length;
    this.signal('SIGHUP');
    const verdict = () => /^.*(Reloaded\.|Reload failed).*\n/m.exec(this.log.slice(from))?.[0];
    await expect.poll(verdict).toBeDefined();
    return JSON.parse(verdict()).msg;
  }
}
