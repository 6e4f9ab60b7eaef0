import { messageOf } from '../errors.ts';

const POSIX_CLASSES: Record<string, string> = {
  digit: '0-9',
  xdigit: '0-9a-f',
  alpha: 'a-z',
  lower: 'a-z',
  upper: 'a-z',
  alnum: 'a-z0-9',
  word: '\\w',
  space: '\\s',
};
const ANCHORS: Record<string, string> = { '\\A': '^', '\\z': '$', '\\Z': '$' };

/** Translates Perl's regular expression syntax where JavaScript would silently read it as other characters. */
function fromPerl(source: string): string {
  const perl = /\\Q(.*?)(?:\\E|$)|\[:(\w+):\]|^\^?\(\?i\)|\\./g;
  return source.replace(perl, (whole, quoted: string | undefined, posix: string | undefined) => {
    if (quoted !== undefined) return quoted.replace(/[^\w]/g, '\\$&');
    if (whole.endsWith('(?i)')) return '';
    const translated =
      posix === undefined ? ANCHORS[whole] : Object.hasOwn(POSIX_CLASSES, posix) && POSIX_CLASSES[posix];
    if (translated) return translated;
    if (posix !== undefined || /[EhHGKRNpP]/.test(whole))
      throw new Error(`${whole} is Perl's syntax; write it as a JavaScript regular expression`);
    return whole;
  });
}

/** A rule matches the whole address or name, whatever the case. */
export function parsePattern(value: unknown): RegExp {
  const given = value instanceof RegExp ? value.source : value;
  if (typeof given !== 'string' || given === '') throw new Error('it must be a regular expression');
  const source = fromPerl(given);
  try {
    // The pattern is first compiled alone, so that a stray parenthesis cannot escape the anchors.
    return new RegExp(`^(?:${new RegExp(source).source})$`, 'i');
  } catch (error) {
    throw new Error(`it must be a regular expression (${messageOf(error)})`);
  }
}
