#!/usr/bin/env node
import { exitStatusOf, explain } from '@portwright/core';
import { runCommand } from './commands.ts';

try {
  await runCommand(process.argv.slice(2));
} catch (error) {
  process.stderr.write(`${explain(error)}\n`, () => process.exit(exitStatusOf(error)));
}
