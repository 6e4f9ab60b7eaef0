import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, connect as netConnect } from 'node:net';
import { connect as tlsConnect } from 'node:tls';
import { connect } from 'portwright';
import { onTestFinished } from 'vitest';
import { launch } from './processes.ts';

/** Adds line-by-line talking to a Node stream. Text is Latin-1, so that every byte is kept. */
export function talker(socket) {
  let buffered = '';
  let over = false;
  // Kept up as chunks come, since searching a long line again after each one takes quadratic time.
  let hasLine = false;
  let wake = () => {};
  const finish = () => {
    over = true;
    wake();
  };
  socket.on('data', (chunk) => {
    buffered += chunk.toString('latin1');
    hasLine ||= chunk.includes('\n');
    wake();
  });
  socket.on('end', finish).on('close', finish);
  socket.on('error', (error) => {
    socket.failure = error;
  });
  const until = async (done) => {
    while (!done() && !over) {
      await new Promise((resolve) => {
        wake = resolve;
      });
    }
  };
  const cut = (length) => {
    const text = buffered.slice(0, length);
    buffered = buffered.slice(length);
    hasLine = buffered.includes('\n');
    return text;
  };
  return Object.assign(socket, {
    /** The next line, or null if the peer has gone. */
    async line() {
      await until(() => hasLine);
      return hasLine ? cut(buffered.indexOf('\n') + 1).replace(/\r?\n$/, '') : null;
    },
    async bytes(count) {
      await until(() => buffered.length >= count);
      return cut(count);
    },
    ask(text) {
      socket.write(`${text}\r\n`, 'latin1');
      return socket.line();
    },
    rest: () => socket.bytes(Infinity),
  });
}

/** Connects with Node's own client to a port number, a path, or `net.connect` options with an optional `tls`. */
export async function talk(target, { tls, ...more } = {}) {
  const where =
    typeof target === 'string' ? { path: target.replace(/^@/, '\0') } : { host: '127.0.0.1', port: target };
  const socket = (tls ? tlsConnect : netConnect)({ ...where, ...tls, ...more });
  await once(socket, tls ? 'secureConnect' : 'connect');
  return talker(socket);
}

/** A connection that the test need not close. */
export async function hold(target, options) {
  const socket = await talk(target, options);
  onTestFinished(() => void socket.destroy());
  return socket;
}

export async function ask(target, text, options) {
  const socket = await talk(target, options);
  return socket.ask(text).finally(() => socket.destroy());
}

/** Sends, half-closes, and gives all that came back. */
export async function exchange(target, data, options) {
  const socket = await talk(target, { allowHalfOpen: true, ...options });
  socket.end(data, 'latin1');
  return socket.rest().finally(() => socket.destroy());
}

export async function askUdp(port, data, { host = '127.0.0.1', from } = {}) {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(0, from ?? (host.includes(':') ? '::1' : '127.0.0.1')), 'listening');
    socket.send(data, port, host);
    const [reply, sender] = await once(socket, 'message', { signal: AbortSignal.timeout(20_000) });
    return { data: reply, text: String(reply), from: sender.address };
  } finally {
    socket.close();
  }
}

/** One question on a fresh socket of any kind. Node has no unix datagrams, so those use our own client. */
export async function askOn(proto, port, text) {
  if (proto === 'udp') return (await askUdp(port, text)).text;
  if (proto !== 'unixdgram')
    return ask(port, text, proto === 'tls' ? { tls: { rejectUnauthorized: false } } : {});
  const socket = await connect(`${port}|unixdgram`, { idleTimeout: 20 });
  socket.write(text);
  return String(await socket.read().finally(() => socket.destroy()));
}

/** Calls over and over on each lane until stopped, for ten minutes at most. */
export function churn(lanes) {
  const deadline = Date.now() + 600_000;
  const result = { failures: [], counts: lanes.map(() => 0) };
  let running = true;
  const loops = lanes.map(async (attempt, lane) => {
    for (let turn = 0; running && Date.now() < deadline && result.failures.length < 100; turn++) {
      await attempt(`${lane}-${turn}`).then(
        () => result.counts[lane]++,
        (error) => result.failures.push(`lane ${lane}: ${error.message}`),
      );
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
  });
  const stop = async () => {
    running = false;
    await Promise.all(loops);
    return result;
  };
  onTestFinished(() => {
    running = false;
  });
  return { stop, result };
}

/** A lane for `churn` that checks the answer of `app`. */
export function checkedLane(proto, port) {
  return async (text) => {
    const answer = await askOn(proto, port, text);
    if (!answer?.endsWith(` ${text}`)) throw new Error(`${proto} answered ${answer}`);
  };
}

/** A plain Node server for the length of the test. */
export async function plainServer(onConnection, where = { host: '127.0.0.1', port: 0 }) {
  const sockets = new Set();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on('error', () => {}));
    onConnection?.(socket);
  });
  await once(server.listen(where), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(server, { port: server.address().port });
}

let lastPort = 0;

/** A free port below the kernel's own range, where no other test's socket will land by chance. */
export async function freePort() {
  for (;;) {
    const port =
      10_000 + (Number(process.env.VITEST_POOL_ID) % 8) * 1000 + ((process.pid * 37 + lastPort++) % 1000);
    const probe = createServer().listen(port, '127.0.0.1');
    if (!(await once(probe, 'listening').catch(() => false))) continue;
    await once(probe.close(), 'close');
    return port;
  }
}

export function accepts(target) {
  return talk(target).then(
    (socket) => Boolean(socket.destroy()),
    () => false,
  );
}

/** A listener that never accepts and whose queue is full, so that a connect gets no answer at all. */
export async function stalledListener(host, port) {
  const script = `net.createServer().listen({ host: '${host}', port: ${port}, backlog: 1 }, () => {
    fs.writeSync(1, 'up');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
    process.exit();
  })`;
  await once(launch(process.execPath, ['-e', script]).child.stdout, 'data');
  for (let queued = 0; queued < 2; queued++) await hold(port, { host });
}
