import { testServer } from 'portwright/testing';
import { expect, onTestFinished, test } from 'vitest';
import Device, { modbus } from './modbus.ts';

test.each([1, 5, 1000])('a register is written and read, in reads of %i bytes', async (split) => {
  const server = await testServer(Device);
  onTestFinished(() => server.stop());
  const client = await server.connect({ split });
  const ask = async (request: string) => {
    client.write(modbus.encode(Buffer.from(`0001000001${request}`, 'hex')));
    return (await client.readFrame(modbus))?.toString('hex', 5);
  };
  expect(await ask('060002beef')).toBe('060002beef');
  expect(await ask('0300010002')).toBe('03040000beef');
  expect(await ask('0300630002')).toBe('8302');
  expect(await ask('2b')).toBe('ab01');
});
