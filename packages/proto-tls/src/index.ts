export { directImporter } from './direct-loader.ts';
export { adviseOnTls, type SniEntry, tlsDialOptions, tlsOptions } from './options.ts';
export { exportTls, relayImporter } from './relay-parcel.ts';
export { tlsAcceptor, tlsProtocol, tlsProvider } from './tls.ts';
