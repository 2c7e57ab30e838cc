import type { Job } from "../../model/manifest/manifest.ts";

// All times are epoch milliseconds. JobState and AttemptRecord are stored: fields may be added, never changed.

export interface Execution {
  readonly executionId: string;
  readonly scheduledTime: number;
  /** Asked for by a person, not by the schedule. */
  readonly manual: boolean;
}

export interface Attempt extends Execution {
  /** From 1. */
  readonly attempt: number;
  /** How many delays of the backoff schedule the execution has used. */
  readonly backoffsUsed: number;
  /** Stands in for an attempt that was lost. */
  readonly rerun: boolean;
  /** When the first attempt started, on those after it. */
  readonly since?: number;
  /** A manual attempt that takes the place of the schedule's tick, which can then no longer start. */
  readonly backfill?: boolean;
}

/** Where an attempt's logs and trace are. */
export interface Whereabouts {
  readonly revision?: string;
  readonly logStream?: string;
  readonly traceId?: string;
  readonly traceSampled?: boolean;
}

/** The job's lock. */
export interface Lease {
  readonly attempt: Attempt;
  readonly owner: string;
  readonly startedAt: number;
  readonly until: number;
  readonly where: Whereabouts;
  /** Set if the attempt is for a Fargate task. Such a lease does not end just because its time is up. */
  readonly task?: {
    readonly arn?: string;
    /** Whether the task has taken the lease over from the function that started it. */
    readonly taken?: boolean;
    /** Why the attempt is lost. Once this is set, no task can take the lease. */
    readonly givenUp?: string;
  };
}

export interface WaitingRetry {
  readonly attempt: Attempt;
  readonly dueAt: number;
  /** The invocation on whose clock `dueAt` was read. */
  readonly setBy: string;
}

/** How far the sweeper has looked for missed ticks. */
export interface Watch {
  /** Tells one schedule from another, so that an edited job starts afresh. */
  readonly schedule: string;
  /** Every tick up to here has an outcome, unless it is doubted or awaited. */
  readonly settledUntil: number;
  /** Every missed tick up to here has been reported. */
  readonly reportedUntil: number;
  /** Ticks that did not come at our time, and may yet prove to have come at Scheduler's. */
  readonly doubted?: readonly number[];
  /** The last tick that the sweeper sent for, and whether that has yet to arrive. */
  readonly sentFor?: number;
  readonly awaited?: boolean;
}

export type AttemptKey = Pick<Attempt, "executionId" | "scheduledTime" | "attempt">;

export interface Health {
  /** How many executions have ever failed for good, and how many ticks were missed. */
  readonly failed: number;
  readonly missed: number;
  readonly lastFailure?: AttemptKey;
  readonly lastMissed?: number;
  /** Whether no execution has ended ok since the last failure or missed tick. */
  readonly ailing?: boolean;
  /** The ok attempt that last cleared `ailing`. */
  readonly recovery?: AttemptKey;
  readonly changedAt?: number;
}

/**
 * All that is undecided about one job. An attempt enters by one conditional write, and leaves only after its record
 * is stored, so an attempt that is neither here nor in the history has not happened.
 */
export interface JobState {
  readonly jobId: string;
  readonly job: string;
  /** Rises by one with each write; 0 is a state that was never stored. */
  readonly version: number;
  /** No tick up to this one can start any more. */
  readonly newestTick: number;
  readonly newestTickRun: number;
  readonly lease?: Lease;
  readonly retries: readonly WaitingRetry[];
  /** Skips that are decided but not yet in the history. */
  readonly unrecorded: readonly AttemptRecord[];
  readonly watch?: Watch;
  /** Scheduler's time for the newest tick less ours, where our time zone data differ. */
  readonly shift?: number;
  /** The newest tick of a job with a time zone, by our calendar. */
  readonly newestMeant?: number;
  /** For an end-time interval: its next tick, and the time and interval that it was worked out from. */
  readonly chain?: { readonly from: number; readonly minutes: number; readonly dueAt: number };
  /** Unset until somebody pauses or resumes the job. */
  readonly paused?: boolean;
  /** Ticks up to here fell in a pause. */
  readonly resumedAt?: number;
  /** Unset until the first trouble. */
  readonly health?: Health;
  /** The latest executions, oldest first, so that an overview need not read the history. */
  readonly recent?: readonly (readonly [executionId: string, status: Status])[];
}

export type Status = "running" | "ok" | "error" | "skipped";
export type SkipReason = "overlap" | "stale" | "superseded" | "missed" | "removed" | "cancelled" | "paused";
export type FailureReason =
  "threw" | "timeout" | "exit" | "memory" | "load" | "missing" | "interrupted" | "lost" | "status" | "network";

export interface Failure {
  readonly reason: FailureReason;
  readonly message: string;
  readonly stack?: string;
}

export interface Outcome {
  readonly failure?: Failure;
  readonly warnings?: readonly string[];
}

export interface AttemptRecord extends Attempt, Whereabouts, Outcome {
  readonly jobId: string;
  readonly job: string;
  readonly status: Status;
  readonly startedAt: number;
  readonly endedAt?: number;
  readonly skipReason?: SkipReason;
  /** When the next attempt is due, if there is one. */
  readonly retryAt?: number;
}

export interface Tick {
  readonly kind: "tick";
  readonly scheduledTime: number;
  /** The mark of the schedule that sent it, if that has a time zone. */
  readonly schedule?: string;
}

export type Delivery =
  | Tick
  | { readonly kind: "manual"; readonly scheduledTime: number; readonly requestId: string; readonly backfill?: boolean }
  | { readonly kind: "retry"; readonly executionId: string; readonly attempt: number };

export type Booking = Exclude<Delivery, { kind: "manual" }>;

/** One call of the handler, or one Fargate task. */
export interface Invocation {
  /** Unique to this call, which Lambda's request id is not. */
  readonly owner: string;
  /** Nothing of this call runs after it. */
  readonly deadline: number;
  readonly where: Whereabouts;
  /** For a task: its ARN, and the owner of the lease that it is to take over. */
  readonly task?: { readonly arn: string; readonly startedBy: string };
}

/** Reads are strongly consistent. A write that throws may still have been made. */
export interface Store {
  readState(jobId: string): Promise<JobState | undefined>;
  listStates(): Promise<JobState[]>;
  /** Stores the state if the stored one is exactly one version behind. */
  writeState(state: JobState): Promise<boolean>;
  /** Stores the record unless its attempt has one, and returns the one that stands. */
  addRecord(record: AttemptRecord): Promise<AttemptRecord>;
  hasRecord(jobId: string, attempt: Attempt): Promise<boolean>;
  /** Whether any execution that was scheduled for this time is ok. */
  hasSucceeded(jobId: string, scheduledTime: number): Promise<boolean>;
  /** The ids of the recorded executions scheduled from `first` to `last`. */
  recordedExecutions(jobId: string, first: number, last: number): Promise<Set<string>>;
}

export interface Clock {
  now(): number;
  sleep(ms: number): Promise<void>;
  /** The most by which the clocks of two invocations can differ. */
  readonly skewMs: number;
}

export interface Timer {
  /** Has something delivered at `at` or later. Booking the same thing twice is harmless. */
  book(jobId: string, delivery: Booking, at: number): Promise<void>;
}

export interface Runner {
  /** Gets ready while the state is read. `likely` is the attempt to expect. If this rejects, nothing is claimed. */
  prepare?(job: Job, likely: Attempt | undefined): Promise<void>;
  /** Runs one attempt. Nothing of it is left running when the promise settles. */
  run(job: Job, attempt: Attempt, timeoutMs: number): Promise<Outcome>;
}

export interface Tasks {
  /** Starts a task for a lease. If this throws, one may still start. */
  start(job: Job, lease: Lease): Promise<{ arn: string } | { refusal: string }>;
  /** Undefined if the task is unknown, as a new one can be, and one that stopped long ago. */
  find(arn: string): Promise<{ stopReason?: string } | undefined>;
  /** Returns before the task has stopped. */
  stop(arn: string, reason: string): Promise<void>;
}

/** Each is reported at least once. */
export type EngineEvent =
  | { readonly kind: "attempt"; readonly record: AttemptRecord }
  | (AboutJob & { readonly kind: "missed"; readonly ticks: readonly number[] })
  | (AboutJob & { readonly kind: "booked"; readonly delivery: Booking; readonly at: number })
  | (AboutJob & { readonly kind: "dropped"; readonly delivery: Delivery; readonly why: DropReason });

type AboutJob = Pick<JobState, "job" | "jobId">;

export type DropReason = "duplicate" | "not-on-schedule" | "in-the-future" | "paused";

/** What the engine needs to keep a timeline's books. */
export interface Services {
  readonly timelineId: string;
  readonly store: Store;
  readonly clock: Clock;
  readonly timer: Timer;
  /** Without this, a long job runs in the invocation, as on a laptop. */
  readonly tasks?: Tasks;
  readonly report: (event: EngineEvent) => void;
}

export interface Engine extends Services {
  readonly runner: Runner;
}
