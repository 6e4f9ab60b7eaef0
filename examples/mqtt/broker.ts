/**
 * An MQTT 3.1.1 broker on two workers, whose clients stay connected through a reload. It has wildcards, retained messages,
 * QoS 0 and 1, takeover and wills. It leaves out logins, QoS 2, retained wills, and sessions that outlast a connection.
 *
 *   openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem -out cert.pem
 *   node --import tsx examples/mqtt/broker.ts --ssl-cert-file cert.pem --ssl-key-file key.pem
 *   mosquitto_sub -t 'sensors/#'
 */
import { randomUUID } from 'node:crypto';
import type { IConnectPacket, IPublishPacket, ISubscribePacket, IUnsubscribePacket } from 'mqtt-packet';
import { type Connection, Server } from 'portwright';
import { packets } from './packets.ts';
import { isFilter, isTopic, matches, subscriptionFor, toCluster, toMqtt } from './topics.ts';

type Qos = 0 | 1;

/** All that a connection takes along at a reload. */
interface Session {
  name: string;
  keepAlive: number;
  filters: Map<string, Qos>;
  lastId: number;
}

const MAX_FILTERS = 1000;
const MAX_ID_BYTES = 256;
const CONNACK = { accepted: 0, wrongVersion: 1, wrongId: 2 };
const SUBACK_FAILURE = 0x80;

/** In the cluster and in the store, a message is its QoS in one byte, and then its payload. */
function pack(qos: number, payload: string | Buffer): Buffer {
  return Buffer.concat([Buffer.of(qos), Buffer.from(payload)]);
}

function send(
  client: Connection,
  session: Session,
  topic: string,
  message: Buffer,
  most: number,
  retain = false,
): void {
  const qos = message[0] && most ? 1 : 0;
  if (qos) session.lastId = (session.lastId % 0xffff) + 1;
  const payload = message.subarray(1);
  client.writeFrame(packets, {
    cmd: 'publish',
    topic,
    payload,
    qos,
    messageId: session.lastId,
    retain,
    dup: false,
  });
}

class Broker extends Server {
  override async processRequest(client: Connection): Promise<void> {
    const packet = await client.readFrame(packets, { timeout: 10 });
    if (packet?.cmd !== 'connect' || (packet.will && !isTopic(packet.will.topic))) return;
    const returnCode = checkConnect(packet);
    const name = `mqtt/${packet.clientId || randomUUID()}`;
    if (returnCode === CONNACK.accepted) {
      const will = packet.will && {
        topic: toCluster(packet.will.topic),
        data: pack(packet.will.qos ?? 0, packet.will.payload),
      };
      if (!(await this.cluster.claim(name, client, { takeover: true, will }))) return;
    }
    client.writeFrame(packets, { cmd: 'connack', returnCode, sessionPresent: false });
    if (returnCode !== CONNACK.accepted) return;
    client.label = packet.clientId;
    await this.resumeRequest(client, {
      name,
      keepAlive: packet.keepalive ?? 0,
      filters: new Map(),
      lastId: 0,
    });
  }

  override async resumeRequest(client: Connection, session: Session): Promise<void> {
    client.resumeState = session;
    client.onTopic((message, clusterTopic) => {
      const topic = toMqtt(clusterTopic);
      const levels = [...session.filters].filter(([filter]) => matches(filter, topic)).map(([, qos]) => qos);
      if (levels.length > 0) send(client, session, topic, Buffer.from(message), Math.max(...levels));
    });
    // Section 3.1.2.10: a client that is silent for one and a half times its keep-alive is gone.
    for await (const packet of client.frames(packets, { timeout: session.keepAlive * 1.5 })) {
      if (packet.cmd === 'publish') {
        if (!(await this.#publish(client, packet))) return;
      } else if (packet.cmd === 'subscribe') await this.#subscribe(client, session, packet);
      else if (packet.cmd === 'unsubscribe') await this.#unsubscribe(client, session, packet);
      else if (packet.cmd === 'pingreq') client.writeFrame(packets, { cmd: 'pingresp' });
      else if (packet.cmd === 'disconnect') return void (await this.cluster.release(session.name, client));
      else if (packet.cmd !== 'puback') return;
    }
  }

  /** Returns false if the message cannot be taken. MQTT 3.1.1 can say that only by closing the connection. */
  async #publish(
    client: Connection,
    { topic, payload, qos, retain, messageId }: IPublishPacket,
  ): Promise<boolean> {
    if (qos > 1 || !isTopic(topic)) return false;
    const [name, message] = [toCluster(topic), pack(qos, payload)];
    if (retain && payload.length > 0) await this.cluster.store.set(name, message);
    else if (retain) await this.cluster.store.delete(name);
    if (!(await this.cluster.publish(name, message))) return false;
    if (qos === 1) client.writeFrame(packets, { cmd: 'puback', messageId });
    return true;
  }

  async #subscribe(
    client: Connection,
    session: Session,
    { subscriptions, messageId }: ISubscribePacket,
  ): Promise<void> {
    const granted: number[] = [];
    for (const { topic: filter, qos } of subscriptions) {
      const isAllowed =
        isFilter(filter) && (session.filters.size < MAX_FILTERS || session.filters.has(filter));
      granted.push(isAllowed ? Math.min(qos, 1) : SUBACK_FAILURE);
      if (!isAllowed) continue;
      const { name, prefix } = subscriptionFor(filter);
      session.filters.set(filter, qos ? 1 : 0);
      await this.cluster.subscribe(name, client, { prefix });
    }
    client.writeFrame(packets, { cmd: 'suback', messageId, granted });
    for (const [index, { topic: filter, qos }] of subscriptions.entries())
      if (granted[index] !== SUBACK_FAILURE) await this.#sendRetained(client, session, filter, qos);
  }

  async #sendRetained(client: Connection, session: Session, filter: string, qos: number): Promise<void> {
    const { store } = this.cluster;
    const { name, prefix } = subscriptionFor(filter);
    for await (const key of prefix ? store.keys(name) : [name]) {
      const message = matches(filter, toMqtt(key)) && (await store.get<Buffer>(key));
      if (message) send(client, session, toMqtt(key), message, qos, true);
    }
  }

  async #unsubscribe(
    client: Connection,
    session: Session,
    { unsubscriptions, messageId }: IUnsubscribePacket,
  ): Promise<void> {
    for (const filter of unsubscriptions) {
      if (!session.filters.delete(filter)) continue;
      // Filters such as a/+ and a/# share one subscription.
      const { name, prefix } = subscriptionFor(filter);
      const others = [...session.filters.keys()].map(subscriptionFor);
      if (!others.some((other) => other.name === name && other.prefix === prefix))
        await this.cluster.unsubscribe(name, client, { prefix });
    }
    client.writeFrame(packets, { cmd: 'unsuback', messageId, granted: [] });
  }
}

function checkConnect({ protocolVersion, clientId, clean }: IConnectPacket): number {
  if (protocolVersion !== 4) return CONNACK.wrongVersion;
  const isUsable = clientId === '' ? clean : Buffer.byteLength(clientId) <= MAX_ID_BYTES;
  return isUsable ? CONNACK.accepted : CONNACK.wrongId;
}

await new Broker({
  port: ['127.0.0.1:1883', '127.0.0.1:8883/tls', '127.0.0.1:8083/ws'],
  wsProtocols: ['mqtt'],
  workers: 2,
  maxReadBytes: '1m',
}).run();
