import type { Job } from "../manifest/manifest.ts";
import { digest } from "../manifest/names.ts";
import { formatTime } from "../schedule/index.ts";
import type { Attempt, AttemptRecord, JobState, Lease, Outcome, SkipReason, Whereabouts } from "./types.ts";

// Pure changes to a job's state.

export function emptyState({ id, name }: Pick<Job, "id" | "name">): JobState {
  return { jobId: id, job: name, version: 0, newestTick: 0, newestTickRun: 0, retries: [], unrecorded: [] };
}

/** The first attempt of a tick, or with a request id, of a manual execution. */
export function firstAttempt(timelineId: string, jobId: string, scheduledTime: number, requestId?: string): Attempt {
  const time = formatTime(scheduledTime).replace(/[-:]/g, "");
  return {
    executionId: `${time}-${digest(12, timelineId, jobId, scheduledTime, requestId)}`,
    scheduledTime,
    manual: requestId !== undefined,
    attempt: 1,
    backoffsUsed: 0,
    rerun: false,
  };
}

export function isSameAttempt(a: Attempt, b: Attempt): boolean {
  return a.executionId === b.executionId && a.attempt === b.attempt;
}

export function isInProgress(state: JobState, executionId: string): boolean {
  const attempts = [state.lease?.attempt, ...state.retries.map((retry) => retry.attempt), ...state.unrecorded];
  return attempts.some((attempt) => attempt?.executionId === executionId);
}

export function withLease(state: JobState, lease: Lease): JobState {
  const { manual, scheduledTime } = lease.attempt;
  const newestTickRun = manual ? state.newestTickRun : Math.max(state.newestTickRun, scheduledTime);
  return { ...decided(state, lease.attempt), newestTickRun, lease };
}

export function withSkip(
  state: JobState,
  attempt: Attempt,
  skipReason: SkipReason,
  now: number,
  where?: Whereabouts,
): JobState {
  const { jobId, job } = state;
  const record: AttemptRecord = {
    jobId,
    job,
    ...attempt,
    ...where,
    status: "skipped",
    skipReason,
    startedAt: now,
    endedAt: now,
  };
  return { ...decided(state, attempt), unrecorded: [...state.unrecorded, record] };
}

function decided(state: JobState, attempt: Attempt): JobState {
  return {
    ...state,
    newestTick: attempt.manual ? state.newestTick : Math.max(state.newestTick, attempt.scheduledTime),
    retries: state.retries.filter((retry) => !isSameAttempt(retry.attempt, attempt)),
  };
}

/** Ends a lease whose record is stored, and queues the retry that the record names. Undefined if it has ended. */
export function released(state: JobState, lease: Lease, record: AttemptRecord): JobState | undefined {
  if (state.lease?.owner !== lease.owner || !isSameAttempt(state.lease.attempt, lease.attempt)) return undefined;
  if (record.retryAt === undefined) return { ...state, lease: undefined };

  const rerun = earnsRerun(lease.attempt, record);
  const { attempt, backoffsUsed } = lease.attempt;
  const next = { ...lease.attempt, attempt: attempt + 1, backoffsUsed: backoffsUsed + (rerun ? 0 : 1), rerun };
  const setBy = record.failure?.reason === "lost" ? "" : lease.owner;
  return { ...state, lease: undefined, retries: [...state.retries, { attempt: next, dueAt: record.retryAt, setBy }] };
}

export function runningRecord({ jobId, job }: JobState, lease: Lease): AttemptRecord {
  return { jobId, job, ...lease.attempt, ...lease.where, status: "running", startedAt: lease.startedAt };
}

/** The record of an attempt that has ended. `job` is undefined once a deploy has removed it. */
export function finalRecord(
  running: AttemptRecord,
  outcome: Outcome,
  job: Job | undefined,
  now: number,
): AttemptRecord {
  const record = { ...running, ...outcome, endedAt: now };
  if (!outcome.failure) return { ...record, status: "ok" };
  const delay = earnsRerun(running, outcome) ? 0 : job?.backoffSchedule[running.backoffsUsed];
  const retried = job !== undefined && delay !== undefined && outcome.failure.reason !== "interrupted";
  return { ...record, status: "error", retryAt: retried ? now + delay : undefined };
}

/** A lost attempt runs again at no cost to the backoff schedule. If that one is lost too, it counts as a failure. */
function earnsRerun(attempt: Attempt, outcome: Outcome): boolean {
  return outcome.failure?.reason === "lost" && !attempt.rerun;
}

/** Whether the record is the last of an execution that ran and never succeeded, unless its job was removed. */
export function failedForGood(record: AttemptRecord): boolean {
  if (record.status === "error") return record.retryAt === undefined;
  return record.status === "skipped" && record.attempt > 1 && record.skipReason !== "removed";
}
