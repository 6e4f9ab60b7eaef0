export {
  canFollowSasl,
  Dialogue,
  type DialogueContext,
  type Farewell,
  Hangup,
  isMalformed,
  type Steps,
  type Wait,
} from './dialogue/dialogue.ts';
export { DialogueWrap } from './dialogue/dialogue-wrap.ts';
export { Leg, type Line } from './dialogue/leg.ts';
export type { Envelope, Login } from './dialogue/mail-observer.ts';
export { ImapWrap } from './imap/imap-wrap.ts';
export type { WrapOptions } from './options.ts';
export { Pop3Wrap } from './pop3/pop3-wrap.ts';
export { ProtoWrap } from './proto-wrap.ts';
export { SmtpWrap } from './smtp/smtp-wrap.ts';
export { LineContext, type LineTest, type Verdict } from './verdict.ts';
