import { refusesEveryone } from '../access/rules.ts';
import type { Settings } from '../options/catalogue.ts';

/** Warnings about settings that are valid but seldom what was meant. */
export function advise(settings: Settings): string[] {
  const { serverType, workers, chroot, user } = settings;
  return [
    refusesEveryone(settings) &&
      'There are deny rules but no allow rule, so every client is refused. To admit the rest, add: allow .*',

    workers !== 1 && serverType !== 'Multiplex' && `workers has no effect on ${serverType}. Use maxServers.`,
    chroot && !user && 'A process that stays root can leave its chroot. Set user too.',
  ].filter((warning): warning is string => Boolean(warning));
}
