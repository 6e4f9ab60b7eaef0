import type { Format } from '@portwright/core';

export const WEBSOCKET_FORMAT: Format = { kind: 'websocket', version: 1 };
