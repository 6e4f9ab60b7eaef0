/** What an error says about a link to Redis. Replies are told apart by their code, which is their first word. */

import { codeOf, isError, messageOf, quote } from '@portwright/core';

/** A fault that we have found ourselves. Its message is safe to log as it is. */
export class LinkFault extends Error {}

/** Trying again will not help, so this fails a start or a reload. */
export class SetupFault extends LinkFault {}

/** Redis closed a connection and gave no reason. */
export class ClosedFault extends LinkFault {}

const ACCESS_CODES = new Set(['NOAUTH', 'WRONGPASS', 'DENIED']);
/**
 * After one of these replies the server cannot be our hub for now, and a new connection may lead to one that can.
 * After any other, such as OOM, MISCONF, NOREPLICAS or NOPERM, messages still pass, so the link is kept.
 */
const UNUSABLE_CODES = new Set([...ACCESS_CODES, 'READONLY', 'LOADING', 'BUSY', 'MASTERDOWN', 'CLUSTERDOWN']);

/** Returns undefined if the error is not a reply from Redis. */
export function replyCodeOf(error: unknown): string | undefined {
  if (!isError(error) || error.name !== 'ReplyError') return undefined;
  // Redis 6 wraps the reply to a command that a script has called.
  return /^(?:ERR Error running script [^-]*-)?([A-Z]{2,20})\b/.exec(error.message)?.[1] ?? 'ERR';
}

export function makesUnusable(error: unknown): boolean {
  return UNUSABLE_CODES.has(replyCodeOf(error) ?? '');
}

/** Whether Redis has refused one command, and can still be used. */
export function isRefusal(error: unknown): boolean {
  return replyCodeOf(error) !== undefined && !makesUnusable(error);
}

export function isSetupFault(error: unknown): boolean {
  return error instanceof SetupFault || ACCESS_CODES.has(replyCodeOf(error) ?? '');
}

/** Only an error's message is shown, because ioredis attaches the command, which may hold the password. */
export function describeFault(error: unknown): string {
  if (error instanceof LinkFault) return error.message;
  const code = replyCodeOf(error);
  if (!code) return quote(messageOf(error) || codeOf(error));
  // Redis repeats the arguments of a command that it does not know, and AUTH may be one.
  const reply = `it answered ${quote(messageOf(error).replace(/, with args beginning with.*/s, ''))}`;
  return code === 'MOVED'
    ? `${reply}, so another node has the key (only redis+cluster:// follows that)`
    : reply;
}

/** Handles the failure of a command that we can do without. */
export function unlessRefused(error: unknown): void {
  if (!isRefusal(error)) throw error;
}

/** Returns a handler for the failure of a command without which Redis is of no use to us. */
export function asSetupFault(purpose: string): (error: unknown) => never {
  return (error) => {
    throw isRefusal(error) ? new SetupFault(`we cannot ${purpose}, as ${describeFault(error)}`) : error;
  };
}
