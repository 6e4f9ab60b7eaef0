import { quote } from '../errors.ts';
import { fold } from './names.ts';
import { parseChoice } from './option.ts';

/** Options of Net::Server that we do not have, each with what to use. They are ignored, with a warning. */
const ABSENT: [names: string, advice: string][] = [
  ['SSL_ca_path', 'Put the CAs in one file, and name it in SSL_ca_file'],
  ['SSL_verify_callback SSL_error_callback', 'Use allowDenyHook with client.tls, and the denied event'],
  ['SSL_passwd_cb', 'Use ssl_passphrase'],
  ['SSL_max_getline_length', 'Use max_line_bytes'],
  ['SSL_use_cert', 'A certificate is always used'],
  ['unix_path', 'Name the path in port'],
  ['max_dequeue check_for_dequeue', 'Start a timer in childInitHook'],
  ['leave_children_open_on_hup', 'Open connections always finish, within drain_timeout'],
  [
    `udp_recv_flags ipv6_package syslog_logopt log4perl_conf log4perl_logger log4perl_poll serialize lock_file
    check_for_dead check_for_waiting check_for_spawn min_child_ttl spare_servers no_close_by_child no_exit_on_close
    no_client_stdout tie_client_stdout tied_stdin_callback tied_stdout_callback sig_passthrough child_communication`,
    'It is not needed here',
  ],
];

/** Returns the warning for an option that only Net::Server has, or undefined for any other name. */
export function absentOptionWarning(spelling: string): string | undefined {
  const found = ABSENT.find(([names]) => names.split(/\s+/).some((name) => fold(name) === fold(spelling)));
  return found && `${spelling} is an option of Net::Server that has no effect. ${found[1]}.`;
}

export const SERVER_TYPES = ['Multiplex', 'Single', 'PreForkSimple', 'PreFork', 'Fork', 'INET'] as const;

const OTHER_SERVER_TYPES: Record<string, string> = {
  http: 'use httpHandler, with any other serverType',
  psgi: 'use httpHandler with a Node application, and any other serverType',
  thread: 'use PreFork for handlers that block, and otherwise Multiplex',
};

export function parseServerType(value: unknown): (typeof SERVER_TYPES)[number] {
  const name = String(value)
    .replace(/^Net::Server::/i, '')
    .toLowerCase();
  if (name === 'multitype') return 'Multiplex';
  if (Object.hasOwn(OTHER_SERVER_TYPES, name)) throw new Error(OTHER_SERVER_TYPES[name]);
  return parseChoice(SERVER_TYPES, name);
}

/** As in Net::Server's MultiType, several server types may be listed, and the first one that exists is used. */
export function firstServerType(values: string[], warn: (why: string) => void): string[] {
  const usable = values.find((value) =>
    SERVER_TYPES.some((type) => fold(type) === fold(value.replace(/^Net::Server::/i, ''))),
  );
  if (usable === undefined) return values.slice(0, 1);
  if (usable !== values[0]) warn(`${quote(values[0])} is not available, so ${usable} is used`);
  return [usable];
}
