import { readFileSync } from 'node:fs';
import { lazy } from '../lazy.ts';

const table = lazy((): Map<string, number> => {
  const ports = new Map<string, number>();
  for (const line of readServices().split('\n')) {
    const [name, portAndProto, ...aliases] = line.replace(/#.*/, '').trim().split(/\s+/);
    const [port, proto] = portAndProto?.split('/') ?? [];
    if (proto) for (const alias of [name, ...aliases]) ports.set(`${alias}/${proto}`, Number(port));
  }
  return ports;
});

function readServices(): string {
  try {
    return readFileSync('/etc/services', 'latin1');
  } catch {
    // Small containers have no services file. A port such as `smtp(25)` still works there.
    return '';
  }
}

export function lookUpService(name: string, proto: 'tcp' | 'udp'): number | undefined {
  return table().get(`${name.toLowerCase()}/${proto}`);
}
