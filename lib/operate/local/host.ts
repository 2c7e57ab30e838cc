import { randomUUID } from "node:crypto";
import { invocationSeconds } from "../../model/limits/limits.ts";
import type { Job } from "../../model/manifest/manifest.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import { systemClock } from "../../runtime/engine/clock.ts";
import { deliver } from "../../runtime/engine/deliver.ts";
import { sweep } from "../../runtime/engine/sweep.ts";
import type { Delivery, EngineEvent, Services } from "../../runtime/engine/types.ts";
import { JsonLog } from "../../runtime/telemetry/json-log.ts";
import { freeAbandonedLocks, newOwner } from "./abandoned-locks.ts";
import { LocalBookings } from "./bookings.ts";
import { registerRevision, type Revision } from "./revision.ts";
import { localRunner, type LocalRunnerOptions } from "./runner.ts";
import type { LocalStore } from "./store.ts";
import { Work } from "./work.ts";

const EXPIRY_EVERY_MS = 3_600_000;

export interface HostListeners {
  readonly event?: (event: EngineEvent) => void;
  readonly output?: LocalRunnerOptions["output"];
  /** A delivery failed for a reason that is not the job's. */
  readonly fault?: (error: unknown) => void;
}

/** Stands in for Lambda on this machine: it takes deliveries to the engine, which is the real one. */
export class LocalHost {
  readonly services: Services;
  private readonly log: JsonLog;
  private readonly work = new Work((error) => this.listeners.fault?.(error));
  private readonly cache = scratchDirectory();
  private nextExpiry = 0;

  static async start(local: LocalStore, revision: Revision, listeners: HostListeners): Promise<LocalHost> {
    const host = new LocalHost(local, revision, listeners);
    await registerRevision(local, revision);
    await freeAbandonedLocks(host.services);
    host.expire();
    return host;
  }

  private constructor(
    private readonly local: LocalStore,
    public revision: Revision,
    private readonly listeners: HostListeners,
  ) {
    this.log = new JsonLog(local.logs.append, { app: local.app, timeline: local.timeline });
    this.services = {
      timelineId: local.timelineId,
      store: local.store,
      clock: systemClock(0, this.work.signal),
      timer: new LocalBookings(this.work, (jobId, delivery) => this.deliver(jobId, delivery)),
      report: (event) => {
        this.log.event(event);
        listeners.event?.(event);
      },
    };
  }

  /** Starts a delivery, or queues it. It goes to the revision that is current when it starts. */
  deliver(jobId: string, delivery: Delivery): void {
    this.work.enqueue(() => this.invoke(jobId, delivery));
  }

  runNow(job: Job): void {
    this.deliver(job.id, { kind: "manual", scheduledTime: Date.now(), requestId: randomUUID() });
  }

  /** Later deliveries go to the new revision. The old one's files stay until those under way have ended. */
  async switchTo(revision: Revision, alsoInUse?: Promise<unknown>): Promise<void> {
    const old = this.revision;
    this.revision = revision;
    void Promise.all([this.work.current(), alsoInUse]).then(() => old[Symbol.dispose]());
    await registerRevision(this.local, revision);
    this.sweep();
  }

  /** Picks up the retries that other processes left waiting. */
  sweep(): void {
    const freed = freeAbandonedLocks(this.services);
    this.work.track(freed.then(() => sweep(this.services, this.revision.manifest.jobs, { expectTicks: false })));
    this.expire();
  }

  /** Resolves when nothing is running and no retry is waiting. */
  settled(): Promise<void> {
    return this.work.settled();
  }

  /** Ends running attempts, records them as interrupted, and stops waiting for retries. */
  stop(): Promise<void> {
    return this.work.stop();
  }

  private expire(): void {
    if (Date.now() < this.nextExpiry) return;
    this.nextExpiry = Date.now() + EXPIRY_EVERY_MS;
    this.work.track(this.local.expire(this.work.signal));
  }

  private async invoke(jobId: string, delivery: Delivery): Promise<void> {
    const { revision, listeners } = this;
    const job = revision.manifest.jobs.find(({ id }) => id === jobId);
    if (!job) return;
    const runner = localRunner(this.local, revision, {
      cacheDir: this.cache.path,
      signal: this.work.signal,
      onFault: (message) => listeners.fault?.(message),
      output: (context) => {
        const [keep, show] = [this.log.output(context), listeners.output?.(context)];
        return (line, stream) => keep(line, stream) ?? show?.(line, stream);
      },
    });
    await deliver({ ...this.services, runner }, job, delivery, {
      owner: newOwner(),
      deadline: Date.now() + invocationSeconds(job.timeout) * 1000,
      where: { revision: revision.manifest.revision },
    });
  }
}
