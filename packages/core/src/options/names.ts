import { levenshtein } from '../libraries.ts';
import type { OptionTable } from './option.ts';

export function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** Finds the option for a flag or a conf key, which ignore case, `-` and `_`. */
export function findName(table: OptionTable, spelling: string): string | undefined {
  const folded = fold(spelling);
  return Object.keys(table).find((name) => name.toLowerCase() === folded);
}

/** The closest of `names`, and whether it is so close that the spelling is probably a typo. */
export function nearestName(names: readonly string[], spelling: string): { name: string; isTypo: boolean } {
  const { distance } = levenshtein();
  const given = fold(spelling);
  const letters = (text: string): string => [...text].sort().join('');
  const editDistance = (name: string): number => {
    const edits = distance(given, fold(name));
    // Two swapped letters are the most likely typo of all.
    return edits === 2 && letters(given) === letters(fold(name)) ? 0.5 : edits;
  };
  const counts = names.map(editDistance);
  const fewest = Math.min(...counts);
  return { name: names[counts.indexOf(fewest)] ?? '', isTypo: fewest <= (given.length >= 9 ? 2 : 1) };
}
