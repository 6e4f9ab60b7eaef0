import type { Operation } from './operate.ts';
export const USAGE = `Usage: portwright <command> [flags]

Starting
  serve [module]         Run the module's default export, a Server subclass; with none, echo.
  wrap [smtp|pop3|imap]  Run a filtering wrapper.
  check [module|wrap]    Check the configuration and print the listeners. Binds nothing.

For a running server, with --pid-file <file> or --conf-file <file>
  status                 Show listeners, workers and the cluster.
  reload                 Reload, move the connections, and wait.
  stop                   Drain, stop and wait.
  connections            List the clients.
  disconnect [target]    End some clients.
  top                    Watch rates, workers and the busiest clients.

"portwright <command> --help" says more.
`;

const JSON_FLAG = '  --json               Print JSON, for a program.\n';
const FILTER_FLAGS = `  --peer <network>     Only from this address or network.
  --listener <name>    Only on this listener: its name, or else its address as status shows it.
  --worker <pid>       Only in this worker, or relayed by it.
  --generation <n>     Only in this generation.
  --label <text>       Only with this text in the label.
  --user <name>        Only with this whole label, in any case. The mail wrappers set it to the user.
  --idle <time>        Only those idle for this long, such as 5m.
`;

const OPERATION_HELP: Record<Operation, [about: string, flags: string]> = {
  status: [
    "Shows the listeners, the workers, each draining worker's deadline, and why its connections stay.\nIt also shows each process's memory and versions, and what needs a restart.",
    JSON_FLAG,
  ],
  reload: [
    "Starts new workers, moves the connections that can move, and waits.\nIt fails, with the new code's error, if the workers do not start or resumeRequest throws.\nIt also fails if clients are lost while it waits.",
    `${JSON_FLAG}  --probation <time>   Roll back if the new code fails within this time, in place of reloadProbation.\n`,
  ],
  stop: [
    'Stops accepting, waits for the clients for stopTimeout, and returns when the server has exited.',
    JSON_FLAG,
  ],
  connections: [
    'Lists the connections of every worker. Filters narrow each other.',
    `${JSON_FLAG}${FILTER_FLAGS}`,
  ],
  disconnect: [
    'Closes the matching connections at once, and says how many. It needs a target or a filter.\nThe same filters on "portwright connections" show whom it would close, and their ids.',
    `${JSON_FLAG}${FILTER_FLAGS}`,
  ],
  top: [
    'Shows rates, workers and the busiest clients each second, until q. Without a terminal, it prints once.',
    '',
  ],
};

export function operationHelp(command: Operation): string {
  const [about, flags] = OPERATION_HELP[command];
  const target = command === 'disconnect' ? ' [id | address | network]' : '';
  return `Usage: portwright ${command}${target} --pid-file <file>\n\n${about}\n\n  --pid-file <file>    The server's pid file. Only the server's owner can use it.\n  --conf-file <file>   In its place: the conf file that names the pid file.\n${flags}`;
}
