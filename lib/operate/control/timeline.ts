import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { calendarOf, type Job } from "../../model/manifest/manifest.ts";
import { nextTick } from "../../model/schedule/index.ts";
import { mapPooled } from "../../runtime/concurrency/pool.ts";
import { awaitedTick } from "../../runtime/engine/chain.ts";
import { isOnFargate } from "../../runtime/engine/long-run.ts";
import { isPaused, withPause, withResume } from "../../runtime/engine/pause.ts";
import { emptyState, firstAttempt, isInProgress, scheduledSecondOf } from "../../runtime/engine/state.ts";
import { StateCursor } from "../../runtime/engine/state-cursor.ts";
import type { AttemptRecord, JobState, Status } from "../../runtime/engine/types.ts";
import { DynamoStore } from "../../runtime/store/store.ts";
import type { Table } from "../../runtime/store/table.ts";
import {
  readRevisions,
  type Deployed,
  type RevisionRecord,
  type TimelineRecord,
} from "../../runtime/store/timeline-record.ts";
import type { Backend } from "./backend.ts";
import { readHistory, type HistoryQuery } from "./history.ts";

const POLL_MS = 500;
/** How long a command waits for an execution to begin. */
export const START_LIMIT_MINUTES = 5;

export interface JobStatus {
  readonly job: Job;
  readonly paused: boolean;
  /** Undefined while it is paused, or when it depends on a run that has not ended. */
  readonly nextRun?: number;
  /** Its latest executions, newest first, each with the status of its last attempt. */
  readonly recent: readonly { executionId: string; scheduledTime: number; status: Status }[];
}

/** A job that has a history, whether or not the current revision still has it. */
export type KnownJob = Pick<Job, "id" | "name">;

/** What an operator can see and do on one timeline, the same on AWS and locally. */
export class Timeline {
  readonly record: TimelineRecord;
  readonly jobs: readonly Job[];
  readonly store: DynamoStore;

  constructor(
    deployed: Deployed,
    table: Table,
    readonly backend: Backend,
  ) {
    ({ record: this.record, jobs: this.jobs } = deployed);
    this.store = new DynamoStore(table, deployed.record.historyDays);
  }

  /** Takes one query, however many jobs and executions there are. */
  async statuses(): Promise<JobStatus[]> {
    const states = new Map((await this.store.listStates()).map((state) => [state.jobId, state]));
    const now = Date.now();
    return this.jobs.map((job) => {
      const state = states.get(job.id) ?? emptyState(job);
      const running = state.lease?.attempt.executionId;
      const ended = (state.recent ?? []).filter(([executionId]) => executionId !== running);
      const recent = [...(running ? [[running, "running"] as const] : []), ...ended.toReversed()];
      const isJobPaused = isPaused(state, job);
      return {
        job,
        paused: isJobPaused,
        nextRun: calendarOf(job).interval
          ? awaitedTick(state, job)
          : isJobPaused
            ? undefined
            : nextTick(calendarOf(job), now),
        recent: recent.map(([executionId, status]) => ({
          executionId,
          scheduledTime: scheduledSecondOf(executionId),
          status,
        })),
      };
    });
  }

  /** The names of the jobs that have a task now. */
  async runningOnFargate(): Promise<string[]> {
    return (await this.store.listStates()).filter((state) => isOnFargate(state, Date.now())).map(({ job }) => job);
  }

  async knownJobs(): Promise<KnownJob[]> {
    const removed = (await this.store.listStates()).filter(({ jobId }) => !this.jobs.some(({ id }) => id === jobId));
    return [...this.jobs, ...removed.map(({ jobId, job }) => ({ id: jobId, name: job }))];
  }

  /** Attempts, newest first: of one job, or of all. */
  async history(query: HistoryQuery, job?: KnownJob): Promise<AttemptRecord[]> {
    return readHistory(this.store.table, job ? [await this.stateOf(job)] : await this.store.listStates(), query);
  }

  /** An execution's attempts, oldest first. Knowing its job saves a query of every other. */
  async execution(executionId: string, job?: KnownJob): Promise<AttemptRecord[]> {
    const since = scheduledSecondOf(executionId);
    if (Number.isNaN(since)) return [];
    const records = await this.history({ since, until: since + 999, limit: Infinity }, job);
    return records.filter((record) => record.executionId === executionId).reverse();
  }

  revisions(limit?: number): Promise<RevisionRecord[]> {
    return readRevisions(this.store.table, limit);
  }

  async setPaused(jobs: readonly Job[], pause: boolean): Promise<void> {
    await mapPooled(jobs, 16, async (job) => {
      const cursor = new StateCursor(this.store, await this.stateOf(job));
      await cursor.change((state) => (pause ? withPause(state) : withResume(state, job, Date.now())));
    });
  }

  /** Starts a manual execution, which obeys the lock but not a pause. Returns its id. */
  async trigger(job: Job, scheduledTime = Date.now()): Promise<string> {
    const requestId = randomUUID();
    await this.backend.invoke(job, { kind: "manual", scheduledTime, requestId });
    return firstAttempt(this.record.timelineId, job.id, scheduledTime, requestId).executionId;
  }

  /** An execution's last attempt, once it has ended. Undefined if it has not begun within `patienceMs`. */
  async outcome(job: Job, executionId: string, patienceMs: number): Promise<AttemptRecord | undefined> {
    for (const limit = Date.now() + patienceMs; ; await sleep(POLL_MS)) {
      if (isInProgress(await this.stateOf(job), executionId)) continue;
      const last = (await this.execution(executionId, job)).at(-1);
      if (last && last.status !== "running" && last.retryAt === undefined) return last;
      if (!last && Date.now() > limit) return undefined;
    }
  }

  async stateOf(job: KnownJob): Promise<JobState> {
    return (await this.store.readState(job.id)) ?? emptyState(job);
  }
}
