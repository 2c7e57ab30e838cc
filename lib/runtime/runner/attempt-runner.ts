import { needsProcess, type Job } from "../../model/manifest/manifest.ts";
import { formatTime } from "../../model/schedule/index.ts";
import { redactor } from "../../model/secrets/redact.ts";
import type { CredentialSource } from "../aws/client.ts";
import type { Attempt, Outcome, Runner } from "../engine/types.ts";
import { runAppAttempt, type AppAttemptOptions } from "./app-attempt.ts";
import type { AttemptContext } from "./attempt-service.ts";
import { sendRequest } from "./http-attempt.ts";
import type { OutputSink, TimeLimit } from "./supervisor.ts";
import { appVariables, type JobVariables } from "./variables.ts";

export interface AttemptRunnerOptions extends AppAttemptOptions {
  readonly timeline: string;
  readonly variables: (job: Job) => JobVariables;
  readonly output: (context: AttemptContext) => OutputSink;
  /** For requests to Lambda function URLs. */
  readonly credentials: CredentialSource;
}

export interface AttemptRunner extends Runner {
  /** With a promise for a limit, the process starts at once, and loads the app when that resolves to a number. */
  run(job: Job, attempt: Attempt, limit: TimeLimit): Promise<Outcome>;
}

/** Runs an attempt: in a fresh process of the app's, or as a request to a server elsewhere. */
export function attemptRunner(options: AttemptRunnerOptions): AttemptRunner {
  return {
    async run(job, attempt, limit): Promise<Outcome> {
      const context = contextOf(job, attempt, options);
      const output = options.output(context);
      const { failure, warnings } = await start(context, options, limit, output);
      const { redact } = context;
      return {
        warnings: warnings?.map(redact),
        failure: failure && {
          ...failure,
          message: redact(failure.message),
          stack: failure.stack && redact(failure.stack),
        },
      };
    },
  };
}

async function start(
  context: AttemptContext,
  options: AttemptRunnerOptions,
  limit: TimeLimit,
  output: OutputSink,
): Promise<Outcome> {
  const { job, env } = context;
  // A request is signed for the time at which it is made, and Deno runs NODE_OPTIONS' modules before the guest.
  if (typeof limit !== "number" && !job.request && !env.NODE_OPTIONS) {
    const ifReleased: OutputSink = async (...line) => ((await limit) === undefined ? undefined : output(...line));
    return runAppAttempt(context, options, limit, ifReleased);
  }
  const timeoutMs = await limit;
  if (timeoutMs === undefined) return {};
  return job.request && !needsProcess(job)
    ? sendRequest(context, job.request, { ...options, timeoutMs, print: (line) => output(line, "stdout") })
    : runAppAttempt(context, options, timeoutMs, output);
}

function contextOf(
  job: Job,
  attempt: Attempt,
  { manifest, timeline, variables }: AttemptRunnerOptions,
): AttemptContext {
  const given = variables(job);
  const { secrets } = given;
  const { env: common, ownNames } = appVariables(given, manifest, timeline);
  const env = {
    ...common,
    CRON_JOB: job.name,
    CRON_SCHEDULED_TIME: formatTime(attempt.scheduledTime),
    CRON_ATTEMPT: String(attempt.attempt),
    CRON_EXECUTION_ID: attempt.executionId,
  };
  return {
    job,
    attempt,
    env,
    ownNames,
    secrets,
    redact: redactor(secrets),
  };
}
