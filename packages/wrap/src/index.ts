export { Dialogue, type DialogueContext, type Farewell, type Steps } from './dialogue/dialogue.ts';
export { DialogueWrap } from './dialogue/dialogue-wrap.ts';
export { ImapWrap } from './imap/imap-wrap.ts';
export type { WrapOptions } from './options.ts';
export { Pop3Wrap } from './pop3/pop3-wrap.ts';
export { ProtoWrap } from './proto-wrap.ts';
export { SmtpWrap } from './smtp/smtp-wrap.ts';
export type { LineContext, LineTest, Verdict } from './verdict.ts';
