import * as core from '@portwright/core';
import type { BundledOptions, ServerOptions } from './options.ts';
import { preset } from './preset.ts';

/**
 * Subclass it, and override the handler and whichever hooks you need.
 *
 * @example
 * class Shout extends Server {
 *   override async processRequest(client: Connection) {
 *     for await (const line of client.lines()) client.write(`${line.toUpperCase()}\r\n`);
 *   }
 * }
 * await new Shout({ port: 'localhost:7100' }).run();
 */
export class Server<Own = unknown> extends core.Server<Own, BundledOptions> {
  constructor(options?: ServerOptions<Own>) {
    super(options, preset);
  }
}

/**
 * A server without a subclass. A kind of client that has no handler is ignored.
 *
 * @example
 * await createServer({ port: 7100 }, (client) => client.write('hello\r\n')).run();
 */
export function createServer(options: ServerOptions, handler: core.ServerHandlers): Server {
  return core.withHandlers<Server>((defaults) => new Server<unknown>({ ...defaults, ...options }), handler);
}
