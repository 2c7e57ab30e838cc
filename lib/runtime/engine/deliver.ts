import { isLong } from "../../model/limits/limits.ts";
import { calendarOf, type Job } from "../../model/manifest/manifest.ts";
import { messageOf } from "../../model/messages/errors.ts";
import { isTick, MINUTE_MS } from "../../model/schedule/index.ts";
import { isTrusted } from "./arrival.ts";
import { awaitedTick, extendChain } from "./chain.ts";
import { decide, type Step } from "./decide.ts";
import { JobRecorder } from "./job-recorder.ts";
import {
  emptyState,
  finalRecord,
  firstAttempt,
  isInProgress,
  retriable,
  retryOf,
  runningRecord,
  withTask,
} from "./state.ts";
import type { Attempt, Delivery, DropReason, Engine, Invocation, Lease, Outcome, Tasks } from "./types.ts";

/** Scheduler cannot time anything shorter, so such a wait is spent in the invocation. */
const SHORT_WAIT_MS = MINUTE_MS;
/** Kept back from every attempt, for recording its outcome. */
const RESERVE_MS = 15_000;
/** How long to go on calling a service that fails, before an attempt. After one, it is until the deadline. */
const PATIENCE_MS = 20_000;
const RETRY_PAUSE_MS = 2_000;
/** What starting a task may take. */
const LAUNCH_MS = 45_000;
/** Scheduler is never early. A tick from further ahead would make every real one before it stale. */
const FUTURE_LIMIT_MS = 10 * MINUTE_MS;

/** Why the runner could not get ready. It has had its own retries. */
interface Unprepared {
  readonly error: unknown;
}

/**
 * Takes one execution as far as this invocation can: claims it, runs it, and waits for or books its retries.
 * A job's failure is recorded. Only a failure to reach the store or the timer, or to prepare the runner, is thrown.
 */
export async function deliver(engine: Engine, job: Job, delivery: Delivery, invocation: Invocation): Promise<void> {
  await new DeliveryHandler(engine, job, delivery, invocation).handle();
}

/** One delivery, from its arrival to the end of what this invocation can do for it. */
class DeliveryHandler {
  private readonly recorder: JobRecorder;
  private readonly executionId: string;
  private first?: Attempt;
  /** Whether it has run or waited. Until then it may run even if short of time, since no invocation has more. */
  private busy = false;
  /** Set if this invocation hands its attempts to tasks. */
  private readonly tasks?: Tasks;

  constructor(
    private readonly engine: Engine,
    private readonly job: Job,
    private readonly delivery: Delivery,
    private readonly invocation: Invocation,
  ) {
    this.recorder = new JobRecorder(engine, emptyState(job));
    this.tasks = isLong(job) && !invocation.task ? engine.tasks : undefined;
    if (delivery.kind === "retry") {
      this.executionId = delivery.executionId;
    } else {
      const requestId = delivery.kind === "manual" ? delivery.requestId : undefined;
      this.first = firstAttempt(engine.timelineId, job.id, delivery.scheduledTime, requestId);
      this.executionId = this.first.executionId;
      // A time that is still to come would make every tick before it stale.
      if (delivery.kind === "manual" && delivery.backfill && delivery.scheduledTime <= engine.clock.now())
        this.first = { ...this.first, backfill: true };
    }
  }

  async handle(): Promise<void> {
    const calendar = calendarOf(this.job);
    const { clock } = this.engine;
    if (this.delivery.kind === "tick") {
      const { scheduledTime, schedule } = this.delivery;
      // Saves a read. Whether a trusted tick is on schedule depends on the state.
      const mayBeTick = calendar.interval || isTrusted(this.job, schedule) || isTick(calendar, scheduledTime);
      if (!mayBeTick) return this.drop("not-on-schedule");
      if (scheduledTime > clock.now() + FUTURE_LIMIT_MS) return this.drop("in-the-future");
    }
    await this.execute();
    if (calendar.interval && this.delivery.kind !== "manual") await this.retrying(() => this.bookNextTick());
  }

  /** Also after a duplicate, which may be Lambda's second try at an invocation that died just before this. */
  private async bookNextTick(): Promise<void> {
    // Woken too late to use its lease. The sweeper frees the lock, and takes up the chain.
    if (this.recorder.state.lease?.owner === this.invocation.owner) return;
    await extendChain(this.recorder, this.job, this.engine.clock);
    const scheduledTime = awaitedTick(this.recorder.state, this.job);
    if (scheduledTime) await this.recorder.book(this.engine.timer, { kind: "tick", scheduledTime }, scheduledTime);
  }

  private async execute(): Promise<void> {
    const { clock, runner } = this.engine;
    const prepared = runner.prepare?.(this.job, this.first).catch((error: unknown) => ({ error }));
    for (;;) {
      const step = await this.retrying(() => this.nextStep(prepared));
      if ("error" in step) throw step.error;
      if (step.kind === "run") {
        await (this.tasks ? this.launch(this.tasks, step.lease) : this.attempt(step.lease));
        const retry = this.recorder.state.retries.find(({ attempt }) => attempt.executionId === this.executionId);
        if (!retry) return;
        // Each attempt of a long job gets a task of its own, and one that ECS refused is not asked for again at once.
        if (this.tasks ?? this.invocation.task)
          return this.retrying(() =>
            this.recorder.book(
              this.engine.timer,
              retryOf(retry.attempt),
              Math.max(retry.dueAt + clock.skewMs, clock.now()),
            ),
          );
      } else if (step.kind === "wait") {
        if (step.until - clock.now() >= SHORT_WAIT_MS || !this.hasRoomAt(step.until)) {
          return this.retrying(() => this.recorder.book(this.engine.timer, retryOf(step.retry), step.bookAt));
        }
        await clock.sleep(step.until - clock.now());
      } else {
        const own = ({ executionId }: Attempt): boolean => executionId === this.executionId;
        if (step.kind === "drop" && !this.busy && !this.recorder.state.unrecorded.some(own)) this.drop(step.why);
        return this.retrying(() => this.recorder.recordSkips(own));
      }
      this.busy = true;
      this.first = undefined;
    }
  }

  /** Decides, and makes the decision stick. Whoever loses the race to write decides again on what the winner wrote. */
  private async nextStep(prepared?: Promise<Unprepared | void>): Promise<Step | Unprepared> {
    const { recorder, executionId, first, job, invocation, delivery } = this;
    const facts = { executionId, first, job, invocation, startsTask: this.tasks !== undefined };
    const tick = delivery.kind === "tick" ? delivery : undefined;
    const { clock } = this.engine;
    await recorder.refresh();
    const unprepared = prepared && (await prepared);
    if (unprepared) return unprepared;
    for (;;) {
      const recorded = await this.isRecorded();
      const now = clock.now();
      const hasRoom = !this.busy || this.hasRoomAt(now);
      const situation = { ...facts, tick, recorded, now, skewMs: clock.skewMs, hasRoom };
      // A job from a cron.yaml can change its name and keep its id.
      const step = decide({ ...recorder.state, job: job.name }, situation);
      if (step.kind === "close-expired") await recorder.closeLost(step.lease, this.job);
      else if (!("write" in step) || !step.write || (await recorder.write(step.write))) return step;
    }
  }

  /** A tick newer than all others cannot be in the history, so the usual case reads nothing. */
  private async isRecorded(): Promise<boolean> {
    const { first, executionId } = this;
    const { state } = this.recorder;
    if (!first || isInProgress(state, executionId)) return false;
    if (first.backfill && (await this.engine.store.hasSucceeded(state.jobId, first.scheduledTime))) return true;
    return (first.manual || first.scheduledTime <= state.newestTick) && this.engine.store.hasRecord(state.jobId, first);
  }

  /** If ECS's answer never comes, the lease stands: a task may yet take it, and if none does, the sweeper closes it. */
  private async launch(tasks: Tasks, lease: Lease): Promise<void> {
    const { recorder, job } = this;
    const answer = await this.retrying(() => tasks.start(job, lease));
    await this.retrying(() =>
      "arn" in answer
        ? recorder.change((state) => withTask(state, lease, answer))
        : recorder.closeLost(lease, job, `Its task could not be started: ${answer.refusal}`),
    );
  }

  private async attempt(lease: Lease): Promise<void> {
    const { clock, runner, report } = this.engine;
    const left = this.invocation.deadline - clock.now();
    // Woken too late to run under the lease. Once it expires, the attempt is closed as lost and run again.
    if (left <= 0) return;

    const running = runningRecord(this.recorder.state, lease);
    report({ kind: "attempt", record: running });
    const timeoutMs = Math.min(this.job.timeout * 1000, Math.max(left - RESERVE_MS, left / 2));
    const outcome = await runner.run(this.job, lease.attempt, timeoutMs).catch((error: unknown): Outcome => {
      return { failure: { reason: "load", message: `The job could not be started: ${messageOf(error)}` } };
    });
    const record = finalRecord(running, outcome, retriable(this.job, this.recorder.state), clock.now());
    await this.retrying(() => this.recorder.finish(lease, record), Infinity);
  }

  private hasRoomAt(start: number): boolean {
    const left = this.invocation.deadline - Math.max(start, this.engine.clock.now());
    return left >= (this.tasks ? LAUNCH_MS : this.job.timeout * 1000) + RESERVE_MS;
  }

  private async retrying<T>(call: () => Promise<T>, patienceMs = PATIENCE_MS): Promise<T> {
    const { clock } = this.engine;
    const until = Math.min(clock.now() + patienceMs, this.invocation.deadline);
    for (;;) {
      try {
        return await call();
      } catch (error) {
        if (clock.now() + 2 * RETRY_PAUSE_MS >= until) throw error;
        await clock.sleep(RETRY_PAUSE_MS);
      }
    }
  }

  private drop(why: DropReason): void {
    this.engine.report({ kind: "dropped", job: this.job.name, jobId: this.job.id, delivery: this.delivery, why });
  }
}
