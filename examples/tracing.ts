/** Makes an OpenTelemetry span of each connection and datagram, from Portwright's diagnostics channels. */
import { subscribe } from 'node:diagnostics_channel';
import { type Span, SpanKind, SpanStatusCode, type Tracer } from '@opentelemetry/api';
import type { Connection, Datagram } from 'portwright';

type Event = { client: Connection | Datagram; error?: Error };

export function traceClients(tracer: Tracer): void {
  const spans = new WeakMap<Event['client'], Span>();
  for (const kind of ['connection', 'datagram']) {
    const on = (name: string, listener: (event: Event) => unknown): void =>
      // A channel's messages have no type of their own.
      subscribe(`portwright.${kind}.${name}`, (message) => listener(message as Event));
    on('start', ({ client }) => {
      const attributes = { 'client.address': client.peerAddr, 'server.port': client.sockPort };
      spans.set(client, tracer.startSpan(kind, { kind: SpanKind.SERVER, attributes }));
    });
    on('error', ({ client, error }) =>
      spans
        .get(client)
        ?.setStatus({ code: SpanStatusCode.ERROR })
        .recordException(error ?? ''),
    );
    on('end', ({ client }) => spans.get(client)?.end());
  }
}
