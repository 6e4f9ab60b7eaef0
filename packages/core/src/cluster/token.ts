import { randomPublisher } from './envelope.ts';

const PROCESS = randomPublisher().toString(36);
let count = 0;

/** Returns a name for one claim or one run of a job, which no other worker uses. It is not a secret. */
export function newToken(): string {
  return `${PROCESS}-${(++count).toString(36)}`;
}
