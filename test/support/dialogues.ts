import fc from 'fast-check';

export const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 500 })), {
  minLength: 1,
});

/**
 * Runs a dialogue with no socket. The client's bytes are all waiting, and `\f` in them marks where its TLS
 * begins. `backend` is a generator that yields what it says, or `{ line }` or `{ bytes }` to be given input.
 */
export function converse(make, input, backend, { sizes = [Infinity], test, ...settings } = {}) {
  const context = {
    peerAddr: '192.0.2.1',
    tls: 'none',
    maxBadCommands: 0,
    maxLoginAttempts: 0,
    maxLineLength: 0,
    ...settings,
  };
  const dialogue = make(Object.assign(context, { tested: Boolean(test), filtered() {} }));
  const { client, server } = dialogue;
  const [plain, secure = ''] = input.split('\f');
  const result = { client: '', backends: [] };
  const waiting = { client: plain, server: '', backend: '' };
  let peer;
  let asked;
  let turn = 0;

  const runBackend = () => {
    while (asked && !asked.done) {
      const { value } = asked;
      const length =
        typeof value === 'string' ? 0 : (value.bytes ?? (waiting.backend.indexOf('\n') + 1 || Infinity));
      if (length > waiting.backend.length) return;
      if (typeof value === 'string') waiting.server += value;
      asked = peer.next(waiting.backend.slice(0, length));
      waiting.backend = waiting.backend.slice(length);
    }
  };
  const feed = (side, leg) => {
    const piece = waiting[side].slice(0, sizes[turn++ % sizes.length]);
    waiting[side] = waiting[side].slice(piece.length);
    if (piece) leg.inbox.adopt(Buffer.from(piece, 'latin1'));
    else leg.ended = true;
  };

  const steps = dialogue.run();
  for (let step = steps.next(); ; ) {
    const wait = step.value;
    result.client += Buffer.concat(client.outbox.splice(0)).toString('latin1');
    if (wait === 'drop' || wait === 'redial') {
      server.outbox.length = 0;
      server.discard();
      server.ended = false;
      Object.assign(waiting, { server: '', backend: '' });
      peer = wait === 'redial' ? backend() : undefined;
      asked = peer?.next();
      if (peer) result.backends.push('');
    }
    const sent = Buffer.concat(server.outbox.splice(0)).toString('latin1');
    result.backends[result.backends.length - 1] += sent;
    waiting.backend += sent;
    runBackend();
    if (step.done)
      return {
        ...result,
        backend: result.backends.join(''),
        lines: result.client.split('\r\n').slice(0, -1),
      };
    if (wait === 'server' || (wait === 'either' && waiting.server)) feed('server', server);
    else if (wait === 'client' || wait === 'either') feed('client', client);
    if (wait === 'tls') [context.tls, waiting.client] = ['on', secure];
    step = steps.next(wait.judge === undefined ? undefined : test(wait.judge));
  }
}

export const crlf = (...lines) => lines.map((line) => `${line}\r\n`).join('');
