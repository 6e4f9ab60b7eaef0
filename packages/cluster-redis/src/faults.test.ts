import { expect, test } from 'vitest';
import { describeFault, isSetupFault, makesUnusable, replyCodeOf } from './faults.ts';

const reply = (message) => Object.assign(new Error(message), { name: 'ReplyError' });

test('a reply is judged by its code, whatever else its text says', () => {
  const misleading = reply("NOPERM no access to the 'OOM READONLY WRONGPASS certificate' key");
  expect([replyCodeOf(misleading), makesUnusable(misleading), isSetupFault(misleading)]).toEqual([
    'NOPERM',
    false,
    false,
  ]);
  expect(replyCodeOf(new Error('OOM'))).toBeUndefined();
  expect(replyCodeOf(reply('BUSYKEY Target key name already exists.'))).toBe('BUSYKEY');
});

test("Redis 6's error from a script has the code of the command that failed", () => {
  const text =
    'ERR Error running script (call to f_5f2c): @user_script:6: @user_script: 6: -OOM command not allowed';
  expect(replyCodeOf(reply(text))).toBe('OOM');
});

test('the arguments that Redis repeats are not shown', () => {
  expect(describeFault(reply("ERR unknown command 'auth', with args beginning with: 'hunter2'"))).toBe(
    `it answered "ERR unknown command 'auth'"`,
  );
});
