import type { Linger } from './linger.ts';

type Input = 'open' | 'ended';
/** After `end()`, output is `flushing` until our queue is empty, and then `ending` until the transport has finished. */
type EndingOutput = 'flushing' | 'ending' | 'ended';

/**
 * ```text
 * open --close()--> closing --all output sent--> lingering --peer ends--> closed
 *   |
 *   +--export--> moved
 * ```
 *
 * A failure leads to `closed` from any state, and so does the end of both directions.
 */
export type ChannelState =
  | { readonly name: 'open'; readonly input: Input; readonly output: 'open' | EndingOutput }
  | { readonly name: 'closing'; readonly input: Input; readonly output: EndingOutput }
  | { readonly name: 'lingering'; readonly linger: Linger }
  /** It has no error if it ended in good order. */
  | { readonly name: 'closed'; readonly error: Error | undefined }
  | { readonly name: 'moved'; readonly error: Error };

export type ActiveState = Extract<ChannelState, { name: 'open' | 'closing' }>;
export type FinalState = Extract<ChannelState, { name: 'closed' | 'moved' }>;

/** Every new channel shares this object. */
export const OPEN: ChannelState = { name: 'open', input: 'open', output: 'open' };

export function isActive(state: ChannelState): state is ActiveState {
  return state.name === 'open' || state.name === 'closing';
}

export function isFinal(state: ChannelState): state is FinalState {
  return state.name === 'closed' || state.name === 'moved';
}

export function withOutput({ name, input }: ActiveState, output: EndingOutput): ActiveState {
  return { name, input, output };
}
