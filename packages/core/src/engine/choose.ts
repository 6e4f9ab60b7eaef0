import type { Settings } from '../options/catalogue.ts';
import { hasSys, needSys } from '../sys/libc.ts';
import { directEngine } from './direct.ts';
import type { Engine } from './engine.ts';
import { nodeEngine } from './node.ts';

export function isDirect(name: Settings['engine']): boolean {
  if (name === 'direct') needSys('The direct engine');
  return name !== 'node' && hasSys();
}

export function chooseEngine(name: Settings['engine']): Engine {
  return isDirect(name) ? directEngine : nodeEngine;
}
