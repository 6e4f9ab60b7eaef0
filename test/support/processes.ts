import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { CLI } from './files.ts';
import { SYSTEM_PATH } from './needs.ts';

/** Starts a program in a process group of its own, which ends with the test. */
export function launch(command, args = [], { env, input, ...options } = {}) {
  const child = spawn(command, args, {
    detached: true,
    // Node reads the extra certificates at each start, which can double its time, and the tests talk only to loopback.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, PATH: SYSTEM_PATH, ...env },
    ...options,
  });
  const program = { child, pid: child.pid, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('latin1').on('data', (text) => {
      program[name] += text;
    });
  }
  child.stdin?.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  const gone = new Promise((resolve) => child.once('exit', resolve));
  program.exited = new Promise((resolve, reject) => {
    child.once('error', reject).once('close', (status, signal) => resolve(status ?? signal));
  });
  onTestFinished(async () => {
    if (child.exitCode !== null || child.signalCode !== null || !child.pid) return;
    // Workers have groups of their own, and one that is stuck or still loading would not follow its supervisor.
    process.kill(child.pid, 'SIGSTOP');
    for (const pid of [...childrenOf(child.pid), -child.pid]) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has ended by itself.
      }
    }
    await gone;
  });
  return program;
}

export async function execute(command, args, options = {}) {
  const program = launch(command, args, { input: '', ...options });
  const status = await program.exited;
  return { status, stdout: program.stdout, stderr: program.stderr };
}

export function portwright(args, options) {
  return execute(process.execPath, [CLI, ...args], options);
}

export function alive(pid) {
  try {
    return !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

export function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

export function descriptorCount(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}

export function residentMegabytes(pid) {
  return Number(/^VmRSS:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}
