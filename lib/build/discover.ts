import { join } from "node:path";
import { relativePosix, shownPath } from "../files.ts";
import { hostDeno, RUNTIME_DIR } from "../installation.ts";
import type { Declaration } from "../manifest/declaration.ts";
import { runChild, type ChildResult } from "../runner/child.ts";
import { fatalError } from "../runner/outcome.ts";
import { lastOf } from "../runner/protocol.ts";
import { denoCommand } from "../runner/runtime.ts";
import { SourceMapper } from "../runner/stack.ts";
import type { Settings } from "../settings/settings.ts";
import { shownPlace, type Project } from "./project.ts";

const LOAD_TIMEOUT_SECONDS = 30;
const SHOWN_OUTPUT_LINES = 15;

export interface Discovery {
  readonly declarations: Declaration[];
  /** Why the app did not load to its end. The declarations are then incomplete. */
  readonly failure?: string;
  readonly warnings: string[];
}

/** Evaluates a bundle's top-level code in a child process, and collects its calls of `Deno.cron`. */
export async function discover(appDir: string, project: Project, settings: Settings): Promise<Discovery> {
  const output: string[] = [];
  const result = await runChild({
    appDir,
    command: (scratch) => {
      const tools = { deno: hostDeno(), guestDir: RUNTIME_DIR, cacheDir: join(scratch, "deno") };
      return denoCommand(tools, [
        "--no-code-cache",
        "--allow-env",
        "--allow-read",
        "--allow-sys",
        `--allow-write=${scratch}`,
      ]);
    },
    env: { ...process.env, TZ: "UTC", ...settings.environment, DENO_DEPLOYMENT_ID: "build" },
    timeoutMs: LOAD_TIMEOUT_SECONDS * 1000,
    graceMs: 0,
    output: (line) => {
      if (output.push(line.slice(0, 500)) > SHOWN_OUTPUT_LINES) output.shift();
    },
  });

  const mapper = new SourceMapper(appDir);
  const entry = relativePosix(project.root, project.entry);
  const declarations = result.messages.flatMap((message): Declaration | [] => {
    if (message.type !== "registered" || message.registration.aborted) return [];
    const position = mapper.place(message.registration.stack) ?? { file: entry, line: 1 };
    return {
      ...message.registration,
      source: `${position.file}:${position.line}`,
      place: shownPlace(project, position),
    };
  });
  const warnings = result.messages.flatMap((message) =>
    message.type === "warning" ? `${shownPath(project.entry)}: ${message.text}` : [],
  );
  const failure = lastOf(result.messages, "done") ? undefined : explainFailure(result, project, mapper, output);
  return { declarations, failure, warnings };
}

function explainFailure(result: ChildResult, project: Project, mapper: SourceMapper, output: string[]): string {
  const fatal = fatalError(result)?.thrown;
  const position = mapper.place(fatal?.stack ?? lastOf(result.messages, "exit")?.stack);
  const place = position ? shownPlace(project, position) : shownPath(project.entry);
  if (fatal) {
    const frames = mapper.mapStack(fatal.stack ?? "").match(/^( {4}at |Caused by: ).*$/gm) ?? [];
    const fix =
      "The build runs the app's top-level code to find its jobs: fix the error, or move that code into a handler.";
    return [`${place}: the app threw while loading: ${fatal.message}`, ...frames, fix].join("\n");
  }
  const what = result.stopped
    ? `was still loading after ${LOAD_TIMEOUT_SECONDS} s, so its list of jobs may be incomplete. Move the slow work into a handler.`
    : `ended (${result.signal ?? `exit code ${result.code}`}) while loading. Its top-level code must not exit.`;
  const printed = output.length > 0 ? ["Its last output:", ...output.map((line) => `  ${mapper.mapText(line)}`)] : [];
  return [`${place}: the app ${what}`, ...printed].join("\n");
}
