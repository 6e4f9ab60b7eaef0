/** MQTT's topics and filters (section 4.7), and their names in the cluster. */

const ROOT = 'mqtt/';
/** A name in the cluster may have 1,024 bytes. */
const MAX_BYTES = 1000;

/** The name ends in a slash, so that the prefix for a/# covers the topic a too, as MQTT wants. */
export const toCluster = (topic: string): string => `${ROOT}${topic}/`;
export const toMqtt = (name: string): string => name.slice(ROOT.length, -1);

function fits(text: string): boolean {
  return text !== '' && !text.includes('\0') && Buffer.byteLength(text) <= MAX_BYTES;
}

export function isTopic(text: string): boolean {
  return fits(text) && !/[+#]/.test(text);
}

export function isFilter(text: string): boolean {
  const isLevel = (level: string, index: number, all: string[]): boolean =>
    level === '+' || (level === '#' && index === all.length - 1) || !/[+#]/.test(level);
  return fits(text) && text.split('/').every(isLevel);
}

/** A filter with wildcards subscribes to all that begins as it does. `matches` then picks among those messages. */
export function subscriptionFor(filter: string): { name: string; prefix: boolean } {
  const wildcard = filter.search(/[+#]/);
  return wildcard < 0
    ? { name: toCluster(filter), prefix: false }
    : { name: ROOT + filter.slice(0, wildcard), prefix: true };
}

export function matches(filter: string, topic: string): boolean {
  if (topic.startsWith('$') && /^[+#]/.test(filter)) return false;
  const [wanted, levels] = [filter.split('/'), topic.split('/')];
  const hasRest = wanted.at(-1) === '#' && wanted.pop() !== undefined;
  return (
    (hasRest ? levels.length >= wanted.length : levels.length === wanted.length) &&
    wanted.every((level, index) => level === '+' || level === levels[index])
  );
}
