import { fold, messageOf, PortwrightError, parseConf, quote, readSmallFile } from '@portwright/core';

/** Returns the pid file that a server's conf file names. Its other keys may be any server's, so they are not checked. */
export function pidFileIn(confFile: string): string {
  const entry = parseConf(read(confFile), confFile).findLast(
    ({ key, value }) => fold(key) === 'pidfile' && value,
  );
  if (entry?.value) return entry.value;
  throw new PortwrightError(
    'ERR_USAGE',
    `The conf file ${quote(confFile)} has no pid_file. Give the server one, or use --pid-file.`,
  );
}

function read(confFile: string): Buffer {
  try {
    return readSmallFile(confFile);
  } catch (cause) {
    throw new PortwrightError(
      'ERR_CONF_FILE',
      `Cannot read the conf file ${quote(confFile)}: ${messageOf(cause)}.`,
      { cause },
    );
  }
}
