/** Returns the inside of a connection, for the few tests that have no other way to see a queue or a descriptor. */
export function channelOf(connection) {
  return connection[
    Object.getOwnPropertySymbols(connection).find(({ description }) => description === 'channel')
  ];
}
