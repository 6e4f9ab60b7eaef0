import { closeSync } from 'node:fs';
import { defaultLayer, getOption, LEVEL, openSocket, SO, TCP } from '@portwright/core';
import { expect, onTestFinished, test } from 'vitest';
import { tcpOptions } from './options.ts';
import { tcpDriver } from './socket.ts';

const address = { family: 4, host: '127.0.0.1', port: 0 };

function configured(settings) {
  const setup = tcpDriver.setup(address, 'stream', { ...defaultLayer(tcpOptions), ...settings });
  const fd = openSocket(address, 'stream', (opened) => {
    setup.direct.beforeBind(opened);
    setup.direct.configure(opened);
  });
  onTestFinished(() => closeSync(fd));
  return {
    setup,
    socket: (name) => getOption(fd, LEVEL.SOCKET, SO[name]),
    tcp: (name) => getOption(fd, LEVEL.TCP, TCP[name]),
  };
}

test('the defaults reach the kernel', () => {
  const { setup, socket, tcp } = configured({});
  expect([setup.backlog, socket('REUSEADDR'), socket('KEEPALIVE'), tcp('NODELAY'), tcp('KEEPIDLE')]).toEqual([
    4096, 1, 1, 1, 60,
  ]);
});

test('keepAlive is rounded up, capped at what the kernel takes, and off at 0', () => {
  expect([0.2, 1e6].map((keepAlive) => configured({ keepAlive }).tcp('KEEPIDLE'))).toEqual([1, 32_767]);
  expect(configured({ keepAlive: 0 }).socket('KEEPALIVE')).toBe(0);
});
