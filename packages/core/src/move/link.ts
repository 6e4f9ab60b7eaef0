import { messageOf, PortwrightError } from '../errors.ts';
import type { Descriptor } from '../transport/descriptor.ts';
import type { MoveMessage } from './messages.ts';

/** One end of the link between an old worker and a new one. */
export interface MoveLink {
  listen(onMessage: (message: MoveMessage) => void, onClose: () => void): void;
  send(message: MoveMessage): void;
  /** Sends copies of any number of descriptors. Throws if it cannot. */
  sendDescriptors(descriptors: readonly Descriptor[]): void;
  /** Takes that many descriptors, which the caller then owns. If it throws, the caller owns none. */
  receiveDescriptors(count: number): Descriptor[];
  close(): void;
}

export function unreadableMessage(cause: unknown): PortwrightError {
  return new PortwrightError('ERR_HANDOFF', `Cannot read another worker's message: ${messageOf(cause)}`);
}
