import { expect, test } from 'vitest';
import { toJsonLine, toTerminalLine, toText } from './record.ts';

const record = { level: 40, time: 0, pid: 7, msg: 'a\r\n\x1b[2Jb\x9b', peer: 'x\ny' };

test('no format lets text start a record or steer a terminal', () => {
  expect(toJsonLine(record)).toMatch(/^\P{Cc}+\n$/u);
  expect(JSON.parse(toJsonLine(record))).toEqual(record);
  expect(toText(record)).toMatch(/^\P{Cc}+$/u);
  expect(toTerminalLine(record).slice(9)).toBe('warn  [7] a\\u000d peer="x\\ny"\n    | \\u001b[2Jb\\u009b\n');
});
