import { JOB_TIMES, type JobBackend, type RunAnswer, type RunOutcome } from '@portwright/core';
import type { Outbox, RedisCalls } from './calls.ts';
import { LEASE_MS, type LeaseGrace } from './lease.ts';
import type { Names } from './names.ts';
import { DEFINE_NOW } from './scripts.ts';

/**
 * A job is one hash, with the fields of a schedule in core's hub-jobs.ts, whose rules these scripts follow. A run also has
 * a lease. The first argument of each script is the run's token.
 */
const COMMON = `${DEFINE_NOW}
local job, fields = {}, redis.call('HGETALL', KEYS[1])
for index = 1, #fields, 2 do job[fields[index]] = fields[index + 1] end
local function set(changes)
  for field, value in pairs(changes) do
    job[field] = value
    redis.call('HSET', KEYS[1], field, value)
  end
  redis.call('PEXPIRE', KEYS[1], ${JOB_TIMES.forgetAfter})
end
local function finish(outcome)
  redis.call('HDEL', KEYS[1], 'token')
  if outcome == 'returned' then set({ last = job.lastBefore })
  elseif outcome == 'overran' then set({ overranUntil = now }) end
end`;

/**
 * Takes the interval, this worker's channel, and 1 if a lease may be taken to have run out. A worker that is still
 * connected keeps its run beyond the lease, because the job may be blocking its event loop.
 */
const BEGIN = `${COMMON}
local interval = tonumber(ARGV[2])
local function startOf(time) return time - time % interval end
local isNew = not job.last or tonumber(job.last) > now + ${JOB_TIMES.clockJump}
set(isNew and { interval = interval, last = now, overranUntil = 0 } or {})
local next = startOf(job.last) + interval
if next > now then return { next - now } end
if job.token then
  local isDead = ARGV[4] == '1' and tonumber(job.lease) < now and redis.call('PUBSUB', 'NUMSUB', job.worker)[2] == 0
  if not isDead then return { ${JOB_TIMES.busy} } end
  finish('ran')
end
local isSame = interval == tonumber(job.interval)
local due = math.max(next, startOf(isSame and math.max(job.overranUntil, now - ${JOB_TIMES.late}) or now))
set({ token = ARGV[1], worker = ARGV[3], lease = now + ${LEASE_MS}, lastBefore = job.last, interval = interval, last = due })
return { 0, due, isSame and (due - next) / interval or 0 }`;

/** Takes the outcome. */
const FINISH = `${COMMON} if job.token == ARGV[1] then finish(ARGV[2]) end`;

/** Takes the interval, this worker's channel and the start of the run's interval, for a Redis that has lost the run. */
const RENEW = `${COMMON}
if job.token == ARGV[1] then set({ lease = now + ${LEASE_MS} })
elseif not job.token then
  local last = math.max(job.last or 0, ARGV[4])
  set({ token = ARGV[1], worker = ARGV[3], lease = now + ${LEASE_MS}, lastBefore = last, interval = ARGV[2], last = last, overranUntil = 0 })
end`;

/** The schedules of `every` in Redis. */
export class RedisJobs implements JobBackend {
  readonly #names: Names;
  readonly #calls: RedisCalls;
  readonly #outbox: Outbox;
  readonly #grace: LeaseGrace;
  /** This worker's runs, by their tokens. */
  readonly #runs = new Map<string, { name: string; interval: number; due: number }>();
  /** The tokens of the requests that were sent and got no answer. */
  readonly #unanswered = new Set<string>();

  constructor({
    names,
    calls,
    outbox,
    grace,
  }: { names: Names; calls: RedisCalls; outbox: Outbox; grace: LeaseGrace }) {
    this.#names = names;
    this.#calls = calls;
    this.#outbox = outbox;
    this.#grace = grace;
  }

  async begin(name: string, interval: number, token: string): Promise<RunAnswer> {
    const args = [token, interval, this.#names.worker, Number(this.#grace.isOver)];
    const answer = await this.#run(BEGIN, name, args, () => this.#unanswered.add(token));
    this.#unanswered.delete(token);
    const [wait = 0, due = 0, skipped = 0]: number[] = Object(answer);
    if (wait > 0) return { wait };
    this.#runs.set(token, { name, interval, due });
    return { due, skipped };
  }

  finish(name: string, token: string, outcome: RunOutcome): void {
    // A request that was never sent needs no undoing, so an outage does not fill the outbox.
    if (!this.#runs.delete(token) && !this.#unanswered.delete(token)) return;
    this.#outbox.send(() => this.#run(FINISH, name, [token, outcome])).catch(() => {});
  }

  /** Renews the leases of this worker's runs. */
  async check(): Promise<void> {
    await Promise.all(
      [...this.#runs].map(([token, { name, interval, due }]) =>
        this.#run(RENEW, name, [token, interval, this.#names.worker, due]),
      ),
    );
  }

  #run(script: string, name: string, args: (string | number)[], sending?: () => void): Promise<unknown> {
    return this.#calls.make(0, ({ commands }) => {
      sending?.();
      return commands.run((client) => client.eval(script, 1, this.#names.job + name, ...args));
    });
  }
}
