import type { LinksMessage } from '../generation/messages.ts';
import { HandleLink } from '../move/handle-link.ts';
import { isLinkPacket, LinkChannel } from '../move/link-channel.ts';
import { isSocketHandle } from '../transport/descriptor.ts';

interface LinksOwner {
  opened(message: LinksMessage, links: HandleLink[]): void;
  unreadable(error: Error): void;
}

/** Serves this worker's end of the links that lead through a supervisor without koffi. */
export function acceptHandleLinks(owner: LinksOwner): void {
  const links = new Map<number, HandleLink>();
  // The sockets that a worker sends remain their connections'.
  const channel = new LinkChannel(process, () => {});
  const open = (id: number): HandleLink => {
    const link = new HandleLink(id, channel, {
      closed: () => links.delete(id),
      unreadable: owner.unreadable,
    });
    links.set(id, link);
    return link;
  };
  process.on('message', (packet, handle: unknown) => {
    if (!isLinkPacket(packet)) return;
    if (packet.portwright === 'links') return owner.opened(packet.message, packet.ids.map(open));
    const link = links.get(packet.id);
    if (link) link.receive(packet, handle);
    else if (isSocketHandle(handle)) handle.close();
  });
}
