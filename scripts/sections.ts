/** The generated parts of the docs stand between `<!-- name -->` and `<!-- /name -->`. */
import { readFileSync, writeFileSync } from 'node:fs';

export function withSection(page: string, name: string, text: string): string {
  const [open, close] = [`<!-- ${name} -->`, `<!-- /${name} -->`];
  if (!page.includes(open) || !page.includes(close)) throw new Error(`The page has no ${open} section.`);
  return `${page.slice(0, page.indexOf(open))}${open}\n${text}\n${page.slice(page.indexOf(close))}`;
}

export function rewriteSection(file: string, name: string, text: string): void {
  writeFileSync(file, withSection(readFileSync(file, 'utf8'), name, text));
}
