/** A server that uses prefixes, onTopic, claims and a job, and whose connections move. */

export function presenceClass(Server, pause) {
  return class extends Server {
    postConfigureHook() {
      this.cluster.every('tick', '500ms', (due) => void this.cluster.publish('tick', String(due / 500)));
    }

    processRequest(client) {
      return this.resumeRequest(client, { slow: false });
    }

    async resumeRequest(client, state) {
      client.resumeState = state;
      client.onTopic((data, topic) => {
        const write = () => client.write(`${topic.slice(0, 4)} ${data}\n`);
        return state.slow ? pause(0).then(write) : write();
      });
      for await (const line of client.lines())
        client.write(`= ${await this.answer(client, state, ...line.split(' '))}\n`);
    }

    async answer(client, state, verb, word) {
      const { cluster } = this;
      const will = { topic: 'gone', data: word };
      if (verb === 'say') return cluster.publish(`room/${word % 3}`, word);
      if (verb === 'try') return cluster.claim(word, client);
      if (verb === 'take') return cluster.claim(word, client, { takeover: true });
      if (verb === 'release') return cluster.release(word, client);
      if (verb === 'pause') return pause(Number(word));
      if (verb === 'pin') client.resumeState = undefined;
      if (verb === 'unclonable') state.unclonable = () => {};
      if (verb === 'join') {
        state.slow = /[37]$/.test(word);
        for (const topic of ['gone', 'tick', 'room/0']) await cluster.subscribe(topic, client);
        for (const prefix of ['room', 'room/']) await cluster.subscribe(prefix, client, { prefix: true });
        return cluster.claim(word, client, { value: word, will });
      }
      const names = [];
      for await (const [name, value] of cluster.claims()) names.push(value ?? name);
      return names.sort().join();
    }
  };
}

export function presenceApp(options = {}) {
  return `
    import { setTimeout as pause } from 'node:timers/promises';
    import { Server } from 'portwright';
    const App = (${presenceClass})(Server, pause);
    await new App(${JSON.stringify({ port: '127.0.0.1:0', workers: 2, reloadProbation: 0, ...options })}).run();`;
}

/** A client of that server. With a name, it claims that and subscribes. `of` returns what it has heard on a topic. */
export async function visitor(socket, name) {
  const [heard, answers] = [{ room: [], gone: [], tick: [] }, []];
  const ask = (line) => {
    socket.write(`${line}\n`);
    return new Promise((resolve) => answers.push(resolve));
  };
  const self = { socket, ask, ended: false, of: (topic) => [...heard[topic]] };
  (async () => {
    for (let line = await socket.line(); line !== null; line = await socket.line()) {
      const [, kind, text] = /^(\S+) (.*)/.exec(line);
      if (kind === '=') answers.shift()(text);
      else heard[kind].push(text);
    }
    self.ended = true;
    for (const answer of answers) answer('closed');
  })();
  if (name && (await ask(`join ${name}`)) !== 'true') throw new Error(`${name} was refused.`);
  return self;
}
