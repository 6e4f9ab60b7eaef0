import { flagOf } from './names.ts';
import type { Option, OptionTable } from './option.ts';

const COMMON = ['port', 'workers', 'confFile', 'pidFile', 'user', 'logLevel', 'watch'];

function entry(name: string, { placeholder, help, list, default: fallback }: Option): string {
  const value = placeholder === 'boolean' ? '' : ` <${placeholder}>${list ? '...' : ''}`;
  const note = String(fallback ?? '') === '' ? '' : ` Default: ${fallback}.`;
  return `  ${flagOf(name)}${value}\n        ${help.replaceAll('`', '')}${note}\n`;
}

/**
 * Lists the common flags, and then the rest under their headings. The class's own flags come last, so that they stay in
 * view in a terminal.
 */
export function helpText(
  table: OptionTable,
  groups: Readonly<Record<string, OptionTable>>,
  usage: string,
): string {
  const own = Object.keys(table).filter((name) => !Object.values(groups).some((group) => name in group));
  const sections: [string, string[]][] = [
    ['Common', COMMON],
    ...Object.entries(groups).map(([heading, group]): [string, string[]] => [
      heading,
      Object.keys(group).filter((name) => !COMMON.includes(name)),
    ]),
    ['For this server', own],
  ];
  const text = sections.map(([heading, names]) => {
    const entries = names.flatMap((name) =>
      table[name] && !table[name].codeOnly ? entry(name, table[name]) : [],
    );
    return entries.length > 0 ? `\n${heading}:\n${entries.join('')}` : '';
  });
  return `Usage: ${usage} [flags]\n${text.join('')}`;
}
