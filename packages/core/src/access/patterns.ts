import { messageOf } from '../errors.ts';

/** Syntax that Perl knows, and that JavaScript would quietly read as other characters. */
const PERL_ONLY = /\\[AzZQEhHGKRNpP]|\[:\w+:\]/;

/** A rule matches the whole address or name, whatever the case. */
export function parsePattern(value: unknown): RegExp {
  const source = value instanceof RegExp ? value.source : value;
  if (typeof source !== 'string' || source === '') throw new Error('it must be a regular expression');
  const perl = PERL_ONLY.exec(source.replaceAll('\\\\', ''));
  if (perl) throw new Error(`${perl[0]} is Perl's syntax; write it as a JavaScript regular expression`);
  try {
    // Compiled alone first, so that a stray parenthesis cannot escape the anchors.
    return new RegExp(`^(?:${new RegExp(source).source})$`, 'i');
  } catch (error) {
    throw new Error(`it must be a regular expression (${messageOf(error)})`);
  }
}
