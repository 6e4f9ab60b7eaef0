import { readdirSync, statSync } from 'node:fs';
import { chooseEngine } from '@portwright/core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratch } from '../../../test/support/files.ts';
import { fileMode } from './options.ts';
import { bindFile } from './socket-file.ts';

test.each([
  ['0660', 0o660],
  ['0o600', 0o600],
  [0o644, 0o644],
])('the mode %s is read', (text, mode) => expect(fileMode(text)).toBe(mode));

test.each(['rw', '0888', '1777', 660])('the mode %s is refused', (text) =>
  expect(() => fileMode(text)).toThrow(/octal/),
);

describe.each(['direct', 'node'])('on the %s engine', (name) => {
  function bind(prepareFile) {
    const directory = scratch();
    const path = `${directory}/s`;
    const plan = { address: { family: 'unix', path }, type: 'stream', setup: {}, prepareFile, warn() {} };
    const files = () => readdirSync(directory).filter((file) => file !== 'node_modules');
    return {
      path,
      files,
      binding: bindFile(chooseEngine(name), plan, path, { mode: 0o660 }),
    };
  }

  test('the file gets its mode, whatever the umask, and no other file is left', async () => {
    const { path, files, binding } = bind(() => {});
    const socket = await binding;
    onTestFinished(() => socket.close());
    expect([statSync(path).mode & 0o777, files(), socket.address.path]).toEqual([0o660, ['s'], path]);
  });

  test('a file that cannot be prepared is removed', async () => {
    const { files, binding } = bind(() => {
      throw new Error('no');
    });
    await expect(binding).rejects.toThrow('no');
    expect(files()).toEqual([]);
  });
});
