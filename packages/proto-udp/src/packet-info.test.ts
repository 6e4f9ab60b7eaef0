import { CMSGHDR, IP, LEVEL } from '@portwright/core';
import { expect, test } from 'vitest';
import { packetInfo } from './packet-info.ts';

function message(level, type, data) {
  const control = Buffer.concat([Buffer.alloc(CMSGHDR.data), Buffer.from(data)]);
  control.writeUInt32LE(control.length, CMSGHDR.length);
  control.writeInt32LE(level, CMSGHDR.level);
  control.writeInt32LE(type, CMSGHDR.type);
  return control;
}

test('an IPv4 reply keeps the local address and leaves the interface open', () => {
  const control = message(LEVEL.IP, IP.PKTINFO, [3, 0, 0, 0, 192, 0, 2, 7, 192, 0, 2, 255]);
  expect(packetInfo.prepareReply(control)).toBe(control.length);
  expect(control.readInt32LE(CMSGHDR.data)).toBe(0);
  expect(packetInfo.localAddress(control, { family: 4, host: '0.0.0.0', port: 53 })).toEqual({
    family: 4,
    host: '192.0.2.7',
    port: 53,
  });
});

test('a control message of another kind is not sent back', () => {
  expect(packetInfo.prepareReply(message(LEVEL.SOCKET, 1, [0, 0, 0, 0]))).toBe(0);
});
