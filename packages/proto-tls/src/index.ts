export { adviseOnTls, type SniEntry, tlsDialOptions, tlsOptions } from './options.ts';
export { tlsProtocol, tlsProvider } from './tls.ts';
