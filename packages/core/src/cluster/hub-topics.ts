import { FilterTable } from './filters.ts';
import type { HubMember } from './hub-member.ts';

const union = (lists: HubMember[][]): HubMember[] => [...new Set(lists.flat())];

/** Which of a hub's workers want each topic and prefix. */
export class HubTopics {
  readonly #table = new FilterTable<HubMember[]>();
  #subscribers = 0;

  get size(): { topics: number; prefixes: number; subscribers: number } {
    return { ...this.#table.size, subscribers: this.#subscribers };
  }

  /** Returns each worker that wants the topic, once. */
  membersFor(topic: string): HubMember[] {
    return this.#table.match(topic, union) ?? [];
  }

  subscribersOf(topic: string): number {
    return (this.#table.get(topic) ?? []).reduce((sum, one) => sum + (one.filters.get(topic) ?? 0), 0);
  }

  /** With a negative number of subscribers, the worker no longer wants the filter. */
  want(member: HubMember, filter: string, subscribers: number): void {
    const before = member.filters.get(filter);
    const members = this.#table.get(filter) ?? [];
    if (subscribers >= 0) {
      if (before === undefined) {
        member.addRow(filter);
        this.#table.set(filter, members.concat(member));
      }
      member.filters.set(filter, subscribers);
    } else if (member.filters.delete(filter)) {
      member.removeRow(filter);
      const others = members.filter((one) => one !== member);
      if (others.length > 0) this.#table.set(filter, others);
      else this.#table.delete(filter);
    }
    this.#subscribers += Math.max(subscribers, 0) - (before ?? 0);
  }

  forget(member: HubMember): void {
    for (const filter of member.filters.keys()) this.want(member, filter, -1);
  }
}
