import { type Awaitable, type BuiltInState, type Connection, realTime } from '@portwright/core';
import { type Backend, dialledBackend } from '../backend.ts';
import {
  CAN_MOVE,
  type Dialogue,
  ENDING,
  type Farewell,
  Finished,
  Hangup,
  RUN_FROM,
  type SavedDialogue,
  type Wait,
} from './dialogue.ts';
import { type Leg, SAVED } from './leg.ts';
import { MailDialogue, TASK, type TaskWait, WaitExpired } from './mail-dialogue.ts';

/** RFC 5321, section 4.5.3.2.6: the longest that any of these protocols lets a server take to reply. */
const BACKEND_SECONDS = 600;

export interface DriverOptions {
  client: Connection;
  openBackend(): Promise<Backend | undefined>;
  test: ((line: string) => Awaitable<unknown>) | undefined;
  idleSeconds: number;
  /** Makes the client's `resumeState`, unless the wrapper's sessions cannot move. */
  stateFor(save: () => SavedDriver): BuiltInState | undefined;
}

export interface SavedDriver {
  dialogue: SavedDialogue;
  /** It is undefined if the dialogue has dropped its backend. */
  backend: Connection | undefined;
  idleSeconds: number;
  /** How much of that time has passed. */
  waitedSeconds: number;
}

/** Connects a dialogue to its sockets. It reads only when asked, so back-pressure runs from end to end. */
export class Driver {
  readonly #dialogue: Dialogue;
  readonly #options: DriverOptions;
  readonly #reading = new Set<Connection>();
  readonly #closings: Promise<void>[] = [];
  #backend: Backend | undefined;
  #wake: () => void = () => {};
  #abort: (hangup: Hangup) => void = () => {};
  /** Set once the client's connection has failed, or been closed from outside. */
  #clientError: Error | undefined;
  readonly #resumeState: BuiltInState | undefined;
  /** When the present wait began, on `realTime()`. */
  #waitingSince = 0;

  constructor(dialogue: Dialogue, options: DriverOptions) {
    this.#dialogue = dialogue;
    this.#options = options;
    this.#resumeState = options.stateFor(() => ({
      dialogue: dialogue[SAVED],
      backend: this.#backend?.connection,
      idleSeconds: options.idleSeconds,
      waitedSeconds: (realTime() - this.#waitingSince) / 1000,
    }));
    options.client.closed.then((error) => {
      this.#clientError = error;
      if (error) this.#abort(new Hangup());
    });
  }

  /** Resumes a dialogue that is waiting for input, so that it checks its context again. */
  wake(): void {
    this.#wake();
  }

  /** Returns why the session has ended. With `saved`, it goes on with a session that has moved here. */
  async run(saved?: SavedDriver): Promise<string> {
    const { client } = this.#options;
    this.#backend = saved?.backend && dialledBackend(saved.backend);
    try {
      const steps = saved ? this.#dialogue[RUN_FROM](saved.dialogue) : this.#dialogue.run();
      let step = steps.next();
      for (let waited = saved?.waitedSeconds ?? 0; !step.done; waited = 0) {
        const canMove = this.#resumeState !== undefined && this.#dialogue[CAN_MOVE];
        if (canMove) client.resumeState = this.#resumeState;
        const result = await this.#timed(step.value, waited);
        if (canMove) client.resumeState = undefined;
        const outcome = client.moved ? new Hangup() : result;
        step = outcome instanceof Hangup ? steps.throw(outcome) : steps.next(outcome);
      }
      return this.#reasonFor(step.value);
    } finally {
      this.#flush();
      client.close();
      await Promise.all([...this.#closings, this.#backend?.close()]);
    }
  }

  #reasonFor(farewell: Farewell | undefined): string {
    const [dialogue, error] = [this.#dialogue, this.#clientError];
    // Only the error for a connection that was lost has a cause.
    const failure = error && (error.cause ? 'the connection was lost' : 'disconnected');
    return (
      farewell ??
      dialogue[ENDING] ??
      failure ??
      (dialogue.client.ended ? 'the client closed' : 'the backend closed')
    );
  }

  #timed(wait: Wait, waitedSeconds: number): Promise<unknown> {
    if (this.#clientError) return Promise.resolve(new Hangup());
    const { idleSeconds } = this.#options;
    this.#waitingSince = realTime() - waitedSeconds * 1000;
    const onBackend = wait === 'server' || wait === 'redial';
    const waitLimit = this.#dialogue instanceof MailDialogue ? this.#dialogue.waitLimit : undefined;
    const seconds = waitLimit ?? (onBackend ? Math.max(idleSeconds, BACKEND_SECONDS) : idleSeconds);
    let timer: NodeJS.Timeout | undefined;
    return new Promise((resolve, reject) => {
      this.#abort = resolve;
      // In mid-handshake there is no way to say goodbye.
      const giveUp = (): void =>
        resolve(new (waitLimit ? WaitExpired : Hangup)(onBackend ? 'unavailable' : 'idle'));
      if (seconds > 0 && wait !== 'tls')
        timer = setTimeout(giveUp, Math.max(seconds - waitedSeconds, 0) * 1000);
      this.#perform(wait).then(resolve, reject);
    }).finally(() => clearTimeout(timer));
  }

  async #perform(wait: Extract<Wait, string> | TaskWait): Promise<unknown> {
    const { client, test } = this.#options;
    if (wait === 'drop' || wait === 'redial') this.#dropBackend();
    const room = this.#flush();
    if (wait === 'tls') return client.startTls().catch(() => new Finished('the TLS handshake failed'));
    if (wait === 'drop') return undefined;
    if (wait === 'redial') return this.#dial();
    if (typeof wait === 'object') return wait[TASK] ? wait[TASK]() : test?.(wait.judge);
    // This is set before the wait for room, because a read that was started earlier may finish during that wait.
    const woken = new Promise<void>((resolve) => {
      this.#wake = resolve;
    });
    await room;
    if (wait !== 'server') this.#read(client, this.#dialogue.client);
    if (wait !== 'client' && this.#backend) this.#read(this.#backend.connection, this.#dialogue.server);
    return woken;
  }

  async #dial(): Promise<Hangup | undefined> {
    const backend = await this.#options.openBackend();
    if (!backend) return new Hangup('unavailable');
    if (this.#clientError) backend.close();
    else this.#backend = backend;
    return undefined;
  }

  /** Closes the backend without sending another byte, so that a command or message in progress is never completed. */
  #dropBackend(): void {
    const { server } = this.#dialogue;
    this.#backend?.connection.destroy();
    if (this.#backend) this.#closings.splice(0, Infinity, this.#backend.close());
    this.#backend = undefined;
    server.outbox.length = 0;
    server.discard();
    server.ended = false;
  }

  #read(connection: Connection, leg: Leg): void {
    if (this.#reading.has(connection)) return;
    this.#reading.add(connection);
    const arrived = (chunk: Buffer | null): void => {
      this.#reading.delete(connection);
      if (connection !== this.#options.client && connection !== this.#backend?.connection) return;
      if (chunk) leg.inbox.adopt(chunk);
      else leg.ended = true;
      this.#wake();
    };
    connection.read().then(arrived, () => arrived(null));
  }

  /** Settles when both sides have room for more. */
  async #flush(): Promise<void> {
    const { client, server } = this.#dialogue;
    const send = (leg: Leg, connection: Connection | undefined): Promise<void> | undefined =>
      leg.outbox
        .splice(0)
        .map((bytes) => connection?.write(bytes))
        .at(-1);
    const backend = this.#backend;
    const [toClient, toServer] = [send(client, this.#options.client), send(server, backend?.connection)];
    await toClient?.catch(() => {});
    await toServer?.catch(() => {
      server.ended ||= backend === this.#backend;
      this.#wake();
    });
  }
}
