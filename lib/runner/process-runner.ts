import type { Attempt, Outcome, Runner } from "../engine/types.ts";
import type { Job, Manifest } from "../manifest/manifest.ts";
import { formatTime } from "../schedule/index.ts";
import { redactor } from "../secrets/redact.ts";
import { runChild, type Environment, type OutputSink } from "./child.ts";
import type { Attachment, AttemptContext, Companion } from "./companion.ts";
import { outcomeOf } from "./outcome.ts";
import { guestCommand, type Tools } from "./runtime.ts";
import { SourceMapper } from "./stack.ts";

/** The part of a job's memory that the handler needs for itself. */
const HANDLER_MB = 64;

export interface JobVariables {
  /** What the job's process gets from its surroundings. */
  readonly inherited: Environment;
  readonly configured: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, string>>;
}

export interface ProcessRunnerOptions {
  readonly appDir: string;
  readonly manifest: Manifest;
  readonly tools: Tools;
  readonly timeline: string;
  readonly graceMs: number;
  readonly variables: (job: Job) => JobVariables;
  readonly output: (context: AttemptContext) => OutputSink;
  readonly companions: readonly Companion[];
  readonly signal?: AbortSignal;
}

/** Runs each attempt in a fresh process. */
export class ProcessRunner implements Runner {
  private readonly mapper: SourceMapper;

  constructor(private readonly options: ProcessRunnerOptions) {
    this.mapper = new SourceMapper(options.appDir);
  }

  async run(job: Job, attempt: Attempt, timeoutMs: number): Promise<Outcome> {
    const { manifest, timeline, companions } = this.options;
    const { inherited, configured, secrets } = this.options.variables(job);
    const env = {
      ...inherited,
      // Keys of the app's own would not go with the role's token.
      ...("AWS_ACCESS_KEY_ID" in secrets && { AWS_SESSION_TOKEN: undefined }),
      ...configured,
      ...secrets,
      DENO_DEPLOYMENT_ID: manifest.revision,
      CRON_JOB: job.name,
      CRON_SCHEDULED_TIME: formatTime(attempt.scheduledTime),
      CRON_ATTEMPT: String(attempt.attempt),
      CRON_EXECUTION_ID: attempt.executionId,
      CRON_TIMELINE: timeline,
    };
    const context = { job, attempt, env, redact: redactor(secrets) };
    const attachments: Attachment[] = [];
    try {
      for (const companion of companions) attachments.push(await companion(context));
      const whole = attachments.reduce<Environment>((all, attachment) => ({ ...all, ...attachment.env }), env);
      return await this.runProcess({ ...context, env: whole }, timeoutMs, Object.keys({ ...configured, ...secrets }));
    } finally {
      for (const attachment of attachments) await attachment.end?.();
    }
  }

  private async runProcess(context: AttemptContext, timeoutMs: number, envFileNames: string[]): Promise<Outcome> {
    const { job, env, redact } = context;
    const { appDir, manifest, tools, graceMs, signal } = this.options;
    const output = this.options.output(context);
    const memoryMb = job.memory - HANDLER_MB;
    let heapExhausted = false;

    const result = await runChild({
      appDir,
      orders: { job: job.name, schedule: job.schedule, graceMs, envFileNames, restless: manifest.restless },
      command: (scratch) => guestCommand(tools, { ...manifest, scratch, heapMb: memoryMb }),
      env,
      output: (line, stream) => {
        heapExhausted ||= stream === "stderr" && /fatal.*out of memory/i.test(line.slice(0, 200));
        return output(this.mapper.mapText(line), stream);
      },
      timeoutMs,
      memoryMb,
      signal,
    });
    const { failure, warnings } = outcomeOf(
      result,
      { timeoutMs, graceMs, memory: job.memory, heapExhausted },
      this.mapper,
    );
    return {
      warnings,
      failure: failure && {
        ...failure,
        message: redact(failure.message),
        stack: failure.stack && redact(failure.stack),
      },
    };
  }
}
