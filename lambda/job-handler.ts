import { randomUUID } from "node:crypto";
import { LAUNCH_VARIABLE } from "../lib/model/deployment/deployment.ts";
import { isLong } from "../lib/model/limits/limits.ts";
import type { Job } from "../lib/model/manifest/manifest.ts";
import { deliver } from "../lib/runtime/engine/deliver.ts";
import { parseEvent } from "../lib/runtime/engine/event.ts";
import { firstAttempt } from "../lib/runtime/engine/state.ts";
import type { Delivery } from "../lib/runtime/engine/types.ts";
import { HeadStartRunner } from "../lib/runtime/runner/head-start.ts";
import { readDeployed } from "../lib/runtime/store/timeline-record.ts";
import type { LambdaContext, FunctionSetup } from "./function-setup.ts";
import { jobRunner } from "./job-runner.ts";
import type { Observer } from "./observer.ts";
import { fetchSecrets } from "./secrets.ts";

/** Handles one delivery. It rejects only for a fault outside the job, since Lambda then delivers the event again. */
export async function handleDelivery(setup: FunctionSetup, event: unknown, context: LambdaContext): Promise<void> {
  const { jobId, delivery } = parseEvent(event);
  await using observer = setup.observe();
  const job = setup.jobOf(jobId);
  if (!job)
    return observer.log.write("WARN", {
      event: "dropped",
      reason: "removed",
      message: `delivery dropped: this revision has no job ${jobId}`,
    });
  try {
    await runDelivery(setup, job, delivery, context, observer);
  } catch (error) {
    const { executionId, attempt } =
      delivery.kind === "retry"
        ? delivery
        : firstAttempt(
            setup.deployment.timelineId,
            jobId,
            delivery.scheduledTime,
            delivery.kind === "manual" ? delivery.requestId : undefined,
          );
    observer.fault(error, { job: job.name, jobId, executionId, attempt });
    throw error;
  }
}

async function runDelivery(
  setup: FunctionSetup,
  job: Job,
  delivery: Delivery,
  context: LambdaContext,
  observer: Observer,
): Promise<void> {
  const deadline = Date.now() + context.getRemainingTimeInMillis();
  // Lambda changes a function's code and its configuration one after the other, and delivers again what fails.
  if (isLong(job) !== Boolean(process.env[LAUNCH_VARIABLE]))
    throw new Error("a deploy is moving the job between Lambda and Fargate");
  // A cluster cannot be deleted while it has a task, and the one that destroy stops asks to be run again.
  if (isLong(job) && (await readDeployed(setup.store.table))?.record.destroyedAt) {
    const message = "delivery dropped: the timeline is being destroyed";
    return observer.log.write("WARN", { event: "dropped", job: job.name, jobId: job.id, reason: "removed", message });
  }
  await using early = new HeadStartRunner({
    runnerWith: (secrets) => jobRunner(setup, observer, secrets),
    fetchSecrets: async () => (setup.lastSecrets = await fetchSecrets(setup.deployment)),
    lastSecrets: setup.lastSecrets,
  });
  // A long job runs in a task, which fetches the secrets for itself.
  const runner = isLong(job) ? jobRunner(setup, observer, {}) : early;
  await deliver({ ...setup.services(context.invokedFunctionArn, observer), runner }, job, delivery, {
    owner: randomUUID(),
    deadline,
    where: observer.where,
  });
}
