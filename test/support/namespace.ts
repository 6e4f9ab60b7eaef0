import { once } from 'node:events';
import { expect } from 'vitest';
import { needs } from './needs.ts';
import { execute, launch } from './processes.ts';

async function namespace() {
  const holder = launch('unshare', ['-n', 'sh', '-c', 'ip link set lo up && echo up && exec sleep 120']);
  await once(holder.child.stdout, 'data');
  const through = ['nsenter', '-t', String(holder.pid), '-n'];
  const run = (command, options) => execute('nsenter', [...through.slice(1), 'sh', '-ec', command], options);
  return {
    pid: holder.pid,
    through,
    launch: (...command) => launch('nsenter', [...through.slice(1), ...command]),
    async sh(command, options) {
      const result = await run(command, options);
      expect(result).toMatchObject({ status: 0 });
      return result.stdout;
    },
  };
}

/** Two new network namespaces, joined only to each other: `eth0` is 10.0.0.1 in one and 10.0.0.2 in the other. */
export async function privateNetwork(context) {
  needs(context, 'root', 'unshare', 'nsenter', 'ip', 'socat');
  const [server, client] = [await namespace(), await namespace()];
  await server.sh(`ip link add eth0 type veth peer name eth0 netns ${client.pid}`);
  for (const [index, side] of [server, client].entries()) {
    await side.sh(`ip addr add 10.0.0.${index + 1}/24 dev eth0; ip addr add fd00::${index + 1}/64 dev eth0 nodad
      ip link set eth0 up; ip route add 224.0.0.0/4 dev eth0`);
  }
  for (const side of [server, client])
    await expect.poll(() => side.sh('ip -6 route show table local')).toContain('ff00::/8');
  return { server, client };
}
