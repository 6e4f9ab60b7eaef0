/** Other people's clients and servers. They are a package of their own, so that an install from git need not fetch them. */

export { default as fastifyWebsocket } from '@fastify/websocket';
export { default as grpc } from '@grpc/grpc-js';
export {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
export { Aedes } from 'aedes';
export { default as fastify } from 'fastify';
export { connectAsync } from 'mqtt';
export { createTransport } from 'nodemailer';
export { SMTPServer } from 'smtp-server';
export { Server as SocketIoServer } from 'socket.io';
export { io } from 'socket.io-client';
export { default as ssh2 } from 'ssh2';
export { createMessageConnection, SocketMessageReader, SocketMessageWriter } from 'vscode-jsonrpc/node';
