/** How one of a wrapper's backends has answered. */
export interface BackendReport {
  /** Its port string. */
  name: string;
  /** The outcome of the last attempt to reach it. */
  state: 'untried' | 'up' | 'down';
  /** When that attempt ended, in milliseconds since 1970. */
  triedAt: number;
  failures: number;
}
