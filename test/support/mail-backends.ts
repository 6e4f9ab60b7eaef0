/** Scripted backends for the wrappers. */
import { once } from 'node:events';
import { connect as tlsConnect } from 'node:tls';
import { ImapWrap, Pop3Wrap, SmtpWrap } from 'portwright';
import { hold, plainServer, talker } from './clients.ts';
import { serve } from './embedded.ts';

async function skipProxyHeader(socket) {
  const start = await socket.bytes(16);
  await (start.startsWith('PROXY')
    ? socket.line()
    : socket.bytes(Buffer.from(start, 'latin1').readUInt16BE(14)));
}

/** A backend that answers each line. It keeps the lines that it got, and its sockets. */
export async function scripted(greeting, answer, hasHeader = false) {
  const [lines, sockets] = [[], []];
  const { port } = await plainServer(async (socket) => {
    sockets.push(talker(socket));
    if (hasHeader) await skipProxyHeader(socket);
    if (greeting) socket.write(`${greeting}\r\n`);
    for (let line = await socket.line(); line !== null; line = await socket.line()) {
      lines.push(line);
      const reply = await answer(line, lines, socket);
      if (reply) socket.write(`${reply}\r\n`);
    }
    socket.end();
  });
  return { destPort: `127.0.0.1:${port}`, lines, sockets };
}

export const SECRET = 'sesame-open';
const hasSecret = (line) =>
  line.includes(SECRET) || String(Buffer.from(line.split(' ').at(-1), 'base64')).includes(SECRET);

/** Each takes any login whose last line has the secret. SASL's LOGIN asks its two questions, and other mechanisms one. */
const PROTOCOLS = {
  smtp: {
    ...{
      Kind: SmtpWrap,
      greeting: '220 hi',
      go: '334 ',
      yes: () => '235 2.7.0 Welcome',
      no: () => '535 5.7.8 No',
    },
    login: (user, password) => [`AUTH PLAIN ${btoa(`\0${user}\0${password}`)}`],
    answer(line, session) {
      if (session.inMessage && line !== '.') return undefined;
      session.inMessage = line === 'DATA';
      if (line.includes('<unknown@')) return '550 5.1.1 User unknown';
      return { DATA: '354 go', '.': '250 2.0.0 Ok: queued as 4ABC', QUIT: '221 bye' }[line] ?? '250 ok';
    },
  },
  pop3: {
    ...{ Kind: Pop3Wrap, greeting: '+OK hi', go: '+ ', yes: () => '+OK Welcome', no: () => '-ERR [AUTH] No' },
    login: (user, password) => [`USER ${user}`, `PASS ${password}`],
    answer: () => '+OK',
  },
  imap: {
    ...{ Kind: ImapWrap, greeting: '* OK hi', go: '+ ', yes: () => 'a OK Welcome', no: () => 'a NO No' },
    login: (user, password) => [`a LOGIN ${user} ${password}`],
    answer: (line) => `${line.split(' ')[0]} OK`,
  },
};

/** `judging` is awaited before each verdict on a password, and may return a reply in its place. */
export function mailBackend(name, judging = () => {}, hasHeader = false) {
  const { greeting, go, yes, no, answer } = PROTOCOLS[name];
  return scripted(
    greeting,
    async (line, _lines, session) => {
      const [, mechanism, initial] = /^(?:AUTH|a AUTHENTICATE) (\S+)( .*)?$/.exec(line) ?? [];
      if (mechanism)
        session.questions = (mechanism === 'LOGIN' ? ['Username:', 'Password:'] : ['']).slice(
          initial ? 1 : 0,
        );
      if (line.endsWith('}')) session.questions = [''];
      if (session.questions?.length > 0) return go + btoa(session.questions.shift());
      if (!session.questions && !/^(PASS|APOP|a LOGIN) /.test(line)) return answer(line, session);
      session.questions = undefined;
      return (await judging()) ?? (hasSecret(line) ? yes() : no());
    },
    hasHeader,
  );
}

const START_TLS = { smtp: 'STARTTLS', pop3: 'STLS', imap: 's STARTTLS' };

/** `say` sends each line in turn, and returns the last reply. `startTls` returns the client that goes on inside TLS. */
async function speaking(name, socket, isWelcome) {
  const say = async (...lines) => {
    let reply;
    for (const line of lines) reply = await socket.ask(line);
    return reply;
  };
  const startTls = async () => {
    await say(START_TLS[name]);
    const secure = tlsConnect({ socket: socket.removeAllListeners('data'), rejectUnauthorized: false });
    await once(secure, 'secureConnect');
    return speaking(name, talker(secure), true);
  };
  if (name === 'smtp' && isWelcome) await say('HELO Client.test');
  const login = async (user, password) => {
    const [first, second] = PROTOCOLS[name].login(user, password);
    const reply = await say(first);
    return second && reply === '+OK' ? say(second) : reply;
  };
  return Object.assign(socket, { say, startTls, login });
}

/** Returns a client that has been greeted. `header` is what a balancer sends first. */
export async function mailClient(name, port, { header = '', ...options } = {}) {
  const socket = await hold(port, options);
  socket.write(header);
  const greeting = await socket.line();
  return Object.assign(await speaking(name, socket, greeting?.startsWith('220')), { greeting });
}

/** A wrapper in this process. `logged` returns its records with that message. */
export async function mailWrapper(name, options = {}, judging) {
  const backend = await mailBackend(name, judging, options.sendProxy);
  const policy = name === 'smtp' && { relayDomainList: 'ours.test' };
  const wrap = await serve({ destPort: backend.destPort, ...policy, ...options }, {}, PROTOCOLS[name].Kind);
  const logged = (message) => wrap.records.filter(({ msg }) => msg.match(message));
  return { wrap, backend, logged, connect: (more) => mailClient(name, wrap.port, more) };
}

export const QUIT = { smtp: 'QUIT', pop3: 'QUIT', imap: 'z LOGOUT' };
export const MAIL_PROTOCOLS = Object.keys(PROTOCOLS);
