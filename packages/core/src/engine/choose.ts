import type { Awaitable } from '../awaitable.ts';
import type { Settings } from '../options/catalogue.ts';
import type { DialOptions } from '../protocol/protocol.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import type { Transport } from '../transport/transport.ts';
import { directEngine } from './direct.ts';
import type { DialSetup, Engine } from './engine.ts';
import { nodeEngine } from './node.ts';

export function isDirect(name: Settings['engine']): boolean {
  if (name === 'direct') needSys('The direct engine');
  return name !== 'node' && hasSys();
}

export function chooseEngine(name: Settings['engine']): Engine {
  return isDirect(name) ? directEngine : nodeEngine;
}

export function dialSocket(options: DialOptions, setup: DialSetup): Awaitable<Transport> {
  return chooseEngine(options.engine).dial(options, setup);
}
