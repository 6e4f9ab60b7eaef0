import { STAY_REASONS } from '../generation/move-report.ts';
import type { BoundListener } from '../listener/bind.ts';
import type { Settings } from '../options/catalogue.ts';
import { SOCKET_DETAILS } from '../protocol/protocol.ts';
import type { Runner } from '../worker/lifecycle.ts';

/** Warnings for a server that has `resumeRequest`, and whose connections will not move. */
export function adviseOnMoves(
  runner: Runner,
  settings: Settings,
  servesOneClient: boolean,
  bound: readonly BoundListener[],
): string[] {
  const cause = causeOf(runner, settings, servesOneClient);
  if (cause) return [`This server has resumeRequest, but its connections will not move (${cause}).`];
  if (runner.plan) return [];
  return bound
    .map(({ listener }) => listener)
    .filter(({ type, proto }) => type !== 'dgram' && !['tls', 'wss'].includes(proto))
    .filter((listener) => listener.wrap !== undefined || listener[SOCKET_DETAILS] === undefined)
    .map(
      (listener) =>
        `This server has resumeRequest, but the protocol of ${listener.show()} makes its own streams. Those will not move, unless they are TLS sockets.`,
    );
}

function causeOf(runner: Runner, settings: Settings, servesOneClient: boolean): string | undefined {
  if (settings.serverType === 'INET' && !runner.plan) return 'serverType INET has no reload';
  if (!runner.moveObstacle) return 'start() has no reload, so use run()';
  if (servesOneClient)
    return `serverType ${settings.serverType} gives each client a worker, so use Multiplex`;
  const obstacle = runner.moveObstacle(settings);
  return obstacle && STAY_REASONS[obstacle];
}
