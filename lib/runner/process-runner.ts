import type { Attempt, Outcome, Runner } from "../engine/types.ts";
import type { Job, Manifest } from "../manifest/manifest.ts";
import { formatTime } from "../schedule/index.ts";
import { runChild, type Environment, type OutputSink } from "./child.ts";
import type { Attachment, AttemptContext, Companion } from "./companion.ts";
import { outcomeOf } from "./outcome.ts";
import { denoCommand, type Tools } from "./runtime.ts";
import { SourceMapper } from "./stack.ts";

/** The part of a job's memory that the handler needs for itself. */
const HANDLER_MB = 64;

export interface ProcessRunnerOptions {
  readonly appDir: string;
  readonly manifest: Manifest;
  readonly tools: Tools;
  readonly timeline: string;
  readonly graceMs: number;
  readonly environment: (job: Job) => Environment;
  readonly output: (job: Job, attempt: Attempt) => OutputSink;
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
    const { manifest, timeline, environment, companions } = this.options;
    const env = {
      ...environment(job),
      DENO_DEPLOYMENT_ID: manifest.revision,
      CRON_JOB: job.name,
      CRON_SCHEDULED_TIME: formatTime(attempt.scheduledTime),
      CRON_ATTEMPT: String(attempt.attempt),
      CRON_EXECUTION_ID: attempt.executionId,
      CRON_TIMELINE: timeline,
    };
    const context = { job, attempt, env, redact: (text: string) => text };
    const attachments: Attachment[] = [];
    try {
      for (const companion of companions) attachments.push(await companion(context));
      const whole = attachments.reduce<Environment>((all, attachment) => ({ ...all, ...attachment.env }), env);
      return await this.runProcess({ ...context, env: whole }, timeoutMs);
    } finally {
      for (const attachment of attachments) await attachment.end?.();
    }
  }

  private async runProcess({ job, attempt, env }: AttemptContext, timeoutMs: number): Promise<Outcome> {
    const { appDir, tools, graceMs, signal } = this.options;
    const output = this.options.output(job, attempt);
    const memoryMb = job.memory - HANDLER_MB;
    let heapExhausted = false;

    const result = await runChild({
      appDir,
      job,
      command: () => denoCommand(tools, ["--allow-all", `--v8-flags=--max-old-space-size=${memoryMb}`]),
      env,
      output: (line, stream) => {
        heapExhausted ||= stream === "stderr" && /fatal.*out of memory/i.test(line.slice(0, 200));
        return output(this.mapper.mapText(line), stream);
      },
      timeoutMs,
      graceMs,
      memoryMb,
      signal,
    });
    return outcomeOf(result, { timeoutMs, graceMs, memory: job.memory, heapExhausted }, this.mapper);
  }
}
