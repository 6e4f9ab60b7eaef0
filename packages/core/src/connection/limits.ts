import { lazy } from '../lazy.ts';
import { coreOptions, type ServerOptions, type Settings } from '../options/catalogue.ts';
import { codeLayer, defaultLayer } from '../options/layer.ts';

export type Limits = Pick<
  Settings,
  'maxLineBytes' | 'maxReadBytes' | 'maxWriteBytes' | 'idleTimeout' | 'allowHalfOpen'
>;

export type LimitOptions = Pick<ServerOptions, keyof Limits>;

export const limitOptions = lazy(() => {
  const { maxLineBytes, maxReadBytes, maxWriteBytes, idleTimeout, allowHalfOpen } = coreOptions;
  return { maxLineBytes, maxReadBytes, maxWriteBytes, idleTimeout, allowHalfOpen };
});
const defaults = lazy(() => defaultLayer(limitOptions()));

/** Limits for a connection that does not belong to a server. */
export function limitsFrom(given: LimitOptions): Limits {
  // Each value has passed the parser that its type comes from.
  return { ...defaults(), ...codeLayer(limitOptions(), given) } as Limits;
}
