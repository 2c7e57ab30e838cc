import { isZoned, type Job } from "../../model/manifest/manifest.ts";
import { quote } from "../../model/messages/text.ts";
import { digest } from "../../model/names/names.ts";
import { MINUTE_MS } from "../../model/schedule/index.ts";
import type { Delivery } from "./types.ts";

// What a job's function is invoked with. Waiting retries hold these, so every release must read them.
// Jobs go by id: Scheduler and CloudFormation would both substitute text within a name.

const EVENT_VERSION = 1;

/** Tells the job's schedules from those that it had before an edit. */
export function scheduleMark({ triggers }: Job): string {
  return digest(8, triggers);
}

export function tickEvent(job: Job): string {
  return JSON.stringify({
    version: EVENT_VERSION,
    job: job.id,
    kind: "tick",
    scheduledTime: "<aws.scheduler.scheduled-time>",
    schedule: isZoned(job) ? scheduleMark(job) : undefined,
  });
}

export function formatEvent(jobId: string, delivery: Delivery): string {
  const time = delivery.kind !== "retry" && { scheduledTime: new Date(delivery.scheduledTime).toISOString() };
  return JSON.stringify({ version: EVENT_VERSION, job: jobId, ...delivery, ...time });
}

export function parseEvent(event: unknown): { jobId: string; delivery: Delivery } {
  const fields = (event ?? {}) as Record<string, unknown>;
  const delivery = fields.version === EVENT_VERSION ? parseDelivery(fields) : undefined;
  if (delivery && typeof fields.job === "string") return { jobId: fields.job, delivery };
  throw new Error(
    `${quote(event)} is not a deno-cron-aws event. Only the job's own schedules should invoke this function.`,
  );
}

function parseDelivery({
  kind,
  executionId,
  attempt,
  scheduledTime,
  requestId,
  schedule,
  backfill,
}: Record<string, unknown>): Delivery | undefined {
  if (kind === "retry" && typeof executionId === "string") return { kind, executionId, attempt: Number(attempt) };
  const time = typeof scheduledTime === "string" ? Date.parse(scheduledTime) : NaN;
  if (Number.isNaN(time)) return undefined;
  if (kind === "tick")
    return { kind, scheduledTime: time - (time % MINUTE_MS), ...(typeof schedule === "string" && { schedule }) };
  if (kind !== "manual" || typeof requestId !== "string") return undefined;
  return { kind, scheduledTime: time, requestId, ...(backfill === true && { backfill }) };
}
