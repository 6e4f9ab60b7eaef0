import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { put, scratch } from '../../../../test/support/files.ts';
import { AddressList, compileAddressFile, parseAddressPattern } from './address-list.ts';
import { parsePath } from './path.ts';

const pathOf = (address) => parsePath(`TO:<${address}>`, 'TO:');
const word = fc.constantFrom('a', 'b', 'ab', 'a-b');
const domain = fc.array(word, { minLength: 2, maxLength: 3 }).map((labels) => labels.join('.'));
const address = fc.tuple(word, domain).map((parts) => parts.join('@'));

function listsOf() {
  const directory = scratch();
  return (entries) => {
    put(directory, { list: entries.join('\n') });
    return AddressList.fromFiles([compileAddressFile(join(directory, 'list'))]);
  };
}

test('a file blocks its addresses, its domains, and those under a domain with a leading dot', () => {
  const listOf = listsOf();
  const entry = fc.oneof(
    address,
    domain,
    domain.map((name) => `.${name}`),
  );
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 30, size: 'max' }), address, (entries, given) => {
      const matching = entries.filter(
        (one) => one === given || given.endsWith(one.startsWith('.') ? one : `@${one}`),
      );
      const found = listOf(entries.map((one) => one.toUpperCase())).find(pathOf(given));
      expect(matching.length > 0 ? matching : [undefined]).toContain(found);
    }),
  );
});

test("the option's entries match what their regular expressions do", () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(address, domain, fc.constant('^ab@')), { maxLength: 30, size: 'max' }),
      address,
      (entries, given) => {
        const patterns = entries.map(parseAddressPattern);
        expect(AddressList.fromOption(patterns).find(pathOf(given)) !== undefined).toBe(
          patterns.some((one) => one.test(given)),
        );
      },
    ),
  );
});

test('an address is looked up, and not compared with each entry', () => {
  const domains = Array.from({ length: 2000 }, (_, index) => `d${index}.test`);
  const lists = [listsOf()(domains), AddressList.fromOption(domains.map(parseAddressPattern))];
  const [path, tests] = [pathOf('a@other.test'), vi.spyOn(RegExp.prototype, 'test')];
  onTestFinished(() => tests.mockRestore());
  const found = lists.map((list) => list.find(path));
  expect(tests.mock.calls.length).toBeLessThan(20);
  expect(found).toEqual([undefined, undefined]);
});

test('any line is an entry, or an error that names it', () => {
  const listOf = listsOf();
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'ab.@/*(\\ ü#;'), maxLength: 8 }), (line) => {
      try {
        listOf(['ok.test', line]);
      } catch (error) {
        expect(error).toMatchObject({ code: 'ERR_CONF_FILE', message: expect.stringContaining('list:2: ') });
      }
    }),
  );
  expect(() => listOf(Array(1001).fill('/x/'))).toThrow(/list:1001: .*1000 regular expressions/);
});
