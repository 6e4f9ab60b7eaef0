import type { Format } from '@portwright/core';

export const DIRECT_FORMAT: Format = { kind: 'tls-direct', version: 1 };
