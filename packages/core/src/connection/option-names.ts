const READ = ['timeout', 'signal'];
const FRAMES = [...READ, 'maxBytes', 'oversize'];

/** The options that the methods of a connection take. */
export const OPTION_NAMES = {
  read: READ,
  readUntil: [...READ, 'maxBytes', 'strict'],
  frames: FRAMES,
  lines: [...FRAMES, 'encoding', 'eol'],
  close: ['code', 'reason'],
};
