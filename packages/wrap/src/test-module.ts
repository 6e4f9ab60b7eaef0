import { type Option, PortwrightError, quote, type ServerServices } from '@portwright/core';
import { checked } from './options.ts';

/** The exports of the `tests` module that a wrapper uses, by name. They have not been checked. */
export type ModuleTests = Readonly<Record<string, unknown>>;

/** What Node adds to the exports of a CommonJS module. */
const NOT_EXPORTS = ['default', '__esModule', 'module.exports'];

/**
 * Loads the module that the `tests` option names. A default export is `testLine`, or an object of tests. `used` names the
 * tests that this wrapper calls.
 */
export async function importTests(
  path: string,
  used: readonly string[],
  { cache, warn }: ServerServices,
): Promise<ModuleTests> {
  const module = await cache.importModule(path);
  const { default: main } = module;
  const exported = Object.entries({
    ...(typeof main === 'function' ? { testLine: main } : Object(main)),
    ...module,
  }).filter(([name, value]) => value && !NOT_EXPORTS.includes(name));
  // Any wrapper has always started with a module that has only testReply.
  if (!exported.some(([name]) => used.includes(name) || name === 'testReply')) {
    const names = used.length > 1 ? `neither ${used.join(' nor ')}` : `no ${used.join()}`;
    throw new PortwrightError('ERR_INVALID_OPTION', `The tests module ${quote(path)} exports ${names}.`);
  }
  for (const [name] of exported.filter(([one]) => !used.includes(one)))
    warn(
      `The tests module ${quote(path)} exports ${quote(name)}, which this wrapper never uses. It uses ${used.join(', ')}.`,
    );
  return Object.fromEntries(exported.filter(([name]) => used.includes(name)));
}

/** Returns one of the module's tests, checked as the option of the same name is. */
export function testFrom<Test>(
  module: ModuleTests,
  name: string,
  { parse }: Option<unknown, Test>,
): Test | undefined {
  return module[name] === undefined ? undefined : checked(name, module[name], parse);
}
