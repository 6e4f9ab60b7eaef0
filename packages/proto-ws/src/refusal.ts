const REASONS = {
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  408: 'Request Timeout',
  426: 'Upgrade Required',
  431: 'Request Header Fields Too Large',
  500: 'Internal Server Error',
} as const;

export type RefusalStatus = keyof typeof REASONS;

/** What a client must be told beside the status: RFC 9110, sections 15.5.6 and 15.5.22, and RFC 6455, section 4.4. */
const HEADERS: Partial<Record<RefusalStatus, string>> = {
  405: 'Allow: GET\r\n',
  426: 'Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n',
};

/** Returns a whole HTTP response. It is the same for every request, so it cannot hold a peer's text. */
export function refusal(status: RefusalStatus): Buffer {
  const body = `${REASONS[status]}\n`;
  const connection = status === 426 ? 'Upgrade, close' : 'close';
  return Buffer.from(
    `HTTP/1.1 ${status} ${REASONS[status]}\r\n${HEADERS[status] ?? ''}Connection: ${connection}\r\nContent-Type: text/plain\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
  );
}

/** A request that is answered with this status. The message is for the log. */
export class Refusal extends Error {
  readonly status: RefusalStatus;

  constructor(status: RefusalStatus, message: string) {
    super(message);
    this.status = status;
  }
}
