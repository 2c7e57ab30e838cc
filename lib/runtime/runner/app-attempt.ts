import type { Manifest } from "../../model/manifest/manifest.ts";
import { openBuiltApp } from "../disk/built-app.ts";
import type { Outcome } from "../engine/types.ts";
import type { StartedService, AttemptContext, AttemptService } from "./attempt-service.ts";
import type { Tools } from "./guest-command.ts";
import { askGuest } from "./guest-exchange.ts";
import { outcomeOf } from "./outcome.ts";
import { requestHeaders, requestUrl } from "./request.ts";
import { SourceMapper } from "./source-mapper.ts";
import type { Environment, OutputSink, TimeLimit } from "./supervisor.ts";

/** The part of a job's memory that the handler needs for itself. */
const HANDLER_MEMORY_MB = 64;

export interface AppAttemptOptions {
  readonly appDir: string;
  readonly manifest: Manifest;
  readonly tools: Tools;
  readonly graceMs: number;
  readonly services: readonly AttemptService[];
  readonly signal?: AbortSignal;
}

/** Runs one attempt in a fresh process, with its services. */
export async function runAppAttempt(
  context: AttemptContext,
  options: AppAttemptOptions,
  timeoutMs: TimeLimit,
  output: OutputSink,
): Promise<Outcome> {
  const { job, ownNames } = context;
  const { appDir, manifest, tools, graceMs, signal } = options;
  const app = openBuiltApp(appDir);
  const mapper = new SourceMapper(app);
  const memoryMb = job.memory - HANDLER_MEMORY_MB;
  const url = job.request && requestUrl("http://localhost", job.request.url);
  const request = url && { url: url.href, headers: await requestHeaders(context, url) };
  const started: StartedService[] = [];
  try {
    for (const service of options.services) started.push(await service(context));
    const result = await askGuest({
      ...manifest,
      app,
      tools,
      secrets: context.secrets,
      input: {
        job: job.name,
        schedule: job.schedule,
        request,
        kv: started.find(({ kv }) => kv)?.kv,
        graceMs,
        envFileNames: ownNames,
        exportsFetch: manifest.exportsFetch,
        startupNeverEnds: manifest.restless,
      },
      env: started.reduce<Environment>((all, { env }) => ({ ...all, ...env }), context.env),
      output: (line, stream) => output(mapper.mapText(line), stream),
      timeoutMs,
      memoryMb,
      signal,
    });
    return outcomeOf(result, { timeoutMs: (await timeoutMs) ?? 0, graceMs, memory: job.memory }, mapper);
  } finally {
    for (const service of started) await service.end?.();
  }
}
