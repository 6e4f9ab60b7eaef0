import { PortwrightError, quote, type StartupCache } from '@portwright/core';
import { checked, wrapOptions } from './options.ts';
import type { LineTest } from './verdict.ts';

/** Loads the module that the `tests` option names. A default export is `testLine`, or an object of both. */
export async function importTests(
  path: string,
  cache: StartupCache,
): Promise<{ testLine?: LineTest; testReply?: boolean | LineTest }> {
  const module = await cache.importModule(path);
  const { default: main } = module;
  const { testLine, testReply } = {
    ...(typeof main === 'function' ? { testLine: main } : Object(main)),
    ...module,
  };
  if (!testLine && !testReply) {
    throw new PortwrightError(
      'ERR_INVALID_OPTION',
      `The tests module ${quote(path)} exports neither testLine nor testReply.`,
    );
  }
  return {
    ...(testLine && { testLine: checked('testLine', testLine, wrapOptions.testLine.parse) }),
    ...(testReply && { testReply: checked('testReply', testReply, wrapOptions.testReply.parse) }),
  };
}
