import { calendarOf, type Job } from "../../model/manifest/manifest.ts";
import { MINUTE_MS } from "../../model/schedule/index.ts";
import { mapPooled } from "../concurrency/pool.ts";
import { awaitedTick, extendChain } from "./chain.ts";
import { withMissed } from "./health.ts";
import { JobRecorder } from "./job-recorder.ts";
import { watchTask } from "./long-run.ts";
import { MISSED_AFTER_MS, noticeMissedTicks } from "./missed.ts";
import { withPause } from "./pause.ts";
import { emptyState, isSameAttempt, retryOf } from "./state.ts";
import type { JobState, Services, WaitingRetry } from "./types.ts";

export const SWEEP_MINUTES = 5;
/** When this many sweeps in a row have not happened, something is wrong. */
export const SILENT_SWEEPS = 3;
/** Time for Scheduler to deliver a booked retry. */
const OVERDUE_MS = 2 * MINUTE_MS;
const BOOK_AHEAD_MS = (SWEEP_MINUTES + 2) * MINUTE_MS;
const DOWNTIME_MS = 10 * MINUTE_MS;
const JOBS_AT_ONCE = 16;

export interface SweepOptions {
  /** Off where nothing delivers ticks for most of the time, as on a laptop. */
  readonly expectTicks: boolean;
}

/**
 * Finishes what dead invocations left undone, for the given jobs and for those that a deploy has removed.
 * Returns their states.
 */
export async function sweep(services: Services, jobs: readonly Job[], options: SweepOptions): Promise<JobState[]> {
  const startedAt = services.clock.now();
  const byId = new Map(jobs.map((job) => [job.id, job]));
  const stored = await services.store.listStates();
  const states = new Map([...jobs.map(emptyState), ...stored].map((state) => [state.jobId, state]));

  return mapPooled([...states.values()], JOBS_AT_ONCE, async (state) => {
    const recorder = new JobRecorder(services, state);
    const job = byId.get(state.jobId);
    // Written down, so that the pause outlasts a deploy that does not ask for it.
    if (job?.paused)
      await recorder.change((current) => (current.paused === undefined ? withPause(current) : undefined));
    if (state.lease?.task) await watchTask(recorder, job, services);
    else if (state.lease && state.lease.until <= services.clock.now()) await recorder.closeLost(state.lease, job);
    await (job ? rebookRetries(recorder, services) : endRetries(recorder, startedAt));
    await tendChain(recorder, job, services);
    // A fresh skip is still in the hands of the invocation that decided it.
    await recorder.recordSkips((record) => record.startedAt < startedAt - MINUTE_MS);
    if (options.expectTicks)
      await noticeMissedTicks(services, recorder, job && calendarOf(job).interval ? undefined : job, startedAt);
    return recorder.state;
  });
}

/** For a table that has outlived its stack: nothing was missed while there was none, and nothing old is still owed. */
export async function forgetDowntime(services: Services): Promise<void> {
  const longAgo = services.clock.now() - DOWNTIME_MS;
  await mapPooled(await services.store.listStates(), JOBS_AT_ONCE, async (state) => {
    const recorder = new JobRecorder(services, state);
    if (state.lease && state.lease.until < longAgo) await recorder.closeLost(state.lease, undefined);
    await endRetries(recorder, longAgo);
    await recorder.change(
      (current) => (current.watch ?? current.chain) && { ...current, watch: undefined, chain: undefined },
    );
  });
}

/** A booking leaves no mark in the state, so one that falls due before the next sweep is simply made again. */
async function rebookRetries(recorder: JobRecorder, { clock, timer }: Services): Promise<void> {
  for (const retry of recorder.state.retries) {
    const wait = retry.dueAt - clock.now();
    if (retry.attempt.rerun || isOverdue(retry, clock.now())) {
      await recorder.book(timer, retryOf(retry.attempt), clock.now());
    } else if (wait >= MINUTE_MS && wait < BOOK_AHEAD_MS) {
      await timer.book(recorder.state.jobId, retryOf(retry.attempt), retry.dueAt + clock.skewMs);
    }
  }
}

/** Starts the chain of an end-time interval, or takes it up again. A tick that is lost is late, and never skipped. */
async function tendChain(
  recorder: JobRecorder,
  job: Job | undefined,
  { clock, timer, report }: Services,
): Promise<void> {
  const extended = await extendChain(recorder, job, clock);
  const scheduledTime = job && awaitedTick(recorder.state, job);
  if (!scheduledTime) return;
  const wait = scheduledTime - clock.now();
  const isMissed = -wait > MISSED_AFTER_MS;
  if (isMissed) report({ kind: "missed", job: job.name, jobId: job.id, ticks: [scheduledTime] });
  const tick = { kind: "tick", scheduledTime } as const;
  if (extended || -wait > OVERDUE_MS) await recorder.book(timer, tick, Math.max(scheduledTime, clock.now()));
  else if (wait < BOOK_AHEAD_MS) await timer.book(job.id, tick, scheduledTime);
  if (isMissed)
    await recorder.change((state) =>
      state.health?.lastMissed === scheduledTime ? undefined : withMissed(state, [scheduledTime]),
    );
}

/** Only once they are overdue: in the middle of a deploy, an unknown job may be a new one and not a removed one. */
async function endRetries(recorder: JobRecorder, now: number): Promise<void> {
  const overdue = recorder.state.retries.filter((retry) => isOverdue(retry, now));
  await recorder.skipRetries((attempt) => overdue.some((retry) => isSameAttempt(retry.attempt, attempt)), "removed");
}

function isOverdue(retry: WaitingRetry, now: number): boolean {
  return now - retry.dueAt > OVERDUE_MS;
}
