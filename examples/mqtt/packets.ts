import { generate, type Packet, parser } from 'mqtt-packet';
import { codecs, type FullCodec, PortwrightError } from 'portwright';

const frames = codecs.length({ bytes: 'varint', offset: 1, keepLength: true });

/** Portwright cuts the stream into packets, so that half a packet moves with its connection. mqtt-packet reads each one. */
export const packets: FullCodec<Packet, Packet> = {
  size: frames.size,
  decode(frame) {
    let packet: Packet | undefined;
    parser()
      .on('packet', (parsed) => {
        packet = parsed;
      })
      .on('error', () => {})
      .parse(frame);
    if (!packet) throw new PortwrightError('ERR_FRAME', 'A packet is not valid MQTT.');
    return packet;
  },
  encode: (packet) => generate(packet),
};
