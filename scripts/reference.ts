/** The tables of docs/options.md, from the options' declarations. */

import type { OptionTable } from '../packages/core/src/options/option.ts';
import { optionGroups } from '../packages/preset/src/options.ts';
import { dialogueOptions } from '../packages/wrap/src/dialogue/dialogue-wrap.ts';
import { imapOptions } from '../packages/wrap/src/imap/imap-wrap.ts';
import { mailOptions } from '../packages/wrap/src/mail/mail-wrap.ts';
import { wrapOptions } from '../packages/wrap/src/options.ts';
import { pop3Options } from '../packages/wrap/src/pop3/pop3-wrap.ts';
import { smtpOptions } from '../packages/wrap/src/smtp/policy.ts';

const groups: Record<string, OptionTable> = {
  ...optionGroups,
  ProtoWrap: wrapOptions,
  'Mail wrappers': { ...dialogueOptions, ...mailOptions },
  SmtpWrap: smtpOptions,
  Pop3Wrap: pop3Options,
  ImapWrap: imapOptions,
};

function table(options: OptionTable): string {
  const rows = Object.entries(options).map(
    ([name, { placeholder, list, perListener, codeOnly, help, default: fallback }]) => {
      const value = `${placeholder.replaceAll('|', ', ')}${list ? ', …' : ''}`;
      const shown = fallback === undefined || typeof fallback === 'object' ? '' : `\`${fallback}\``;
      return `| \`${name}\`${perListener ? ' ¹' : ''}${codeOnly ? ' ²' : ''} | ${value} | ${shown} | ${help} |`;
    },
  );
  return ['| Option | Value | Default | Meaning |', '| --- | --- | --- | --- |', ...rows].join('\n');
}

export function optionReference(): string {
  return Object.entries(groups)
    .map(([title, options]) => `## ${title}\n\n${table(options)}`)
    .join('\n\n');
}
