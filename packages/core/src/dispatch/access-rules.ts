import { type AddressRange, parseRange } from '../access/networks.ts';
import { PackedNetworks, packNetworks } from '../access/packed-networks.ts';
import type { Rules } from '../access/rules.ts';
import { quote } from '../errors.ts';
import type { Settings } from '../options/catalogue.ts';
import { readListFile } from '../options/list-file.ts';
import type { ServerServices } from '../protocol/preset.ts';

/** Returns the access rules, with the networks in the files that they name. */
export function loadRules(settings: Settings, { cache, warn }: ServerServices): Rules {
  const load = (file: string): PackedNetworks =>
    new PackedNetworks(cache.compile('networks', file, compileNetworks));
  const [allowed, denied] = [settings.cidrAllowFile.map(load), settings.cidrDenyFile.map(load)];
  for (const [index, file] of settings.cidrAllowFile.entries())
    if (allowed[index]?.isEmpty) warn(`The cidrAllowFile ${quote(file)} has no entry, so it admits nobody.`);
  const { allow, deny, cidrAllow, cidrDeny } = settings;
  return { allow, deny, cidrAllow, cidrDeny, cidrAllowFile: allowed, cidrDenyFile: denied };
}

function compileNetworks(file: string): Buffer {
  const networks: AddressRange[] = [];
  readListFile(file, (entry) => networks.push(parseRange(entry)));
  return packNetworks(networks);
}
