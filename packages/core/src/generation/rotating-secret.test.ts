import { expect, onTestFinished, test, vi } from 'vitest';
import { ROTATION_MS, RotatingSecret } from './rotating-secret.ts';

test('a secret is known one period before it is used and one after, and then forgotten', () => {
  let now = 1;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => void vi.restoreAllMocks());
  const secret = new RotatingSecret();
  const [next, current, previous] = secret.secrets;
  expect(new Set([next, current, previous]).size).toBe(3);
  now += ROTATION_MS;
  expect(secret.secrets).toEqual([expect.not.stringMatching(next), next, current]);
  now += 3 * ROTATION_MS;
  expect(secret.secrets).not.toContain(next);
});
