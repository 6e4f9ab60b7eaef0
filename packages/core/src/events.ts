import type { EventEmitter } from 'eventemitter3';
import { require } from './lazy.ts';

// Importing a CommonJS package would start Node's lexer for export names, which costs more than the package.
const Emitter: typeof EventEmitter = require('eventemitter3');

export function emitter<Events extends object>(): EventEmitter<Events> {
  return new Emitter();
}
