import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DenoCronError } from "../errors.ts";
import { shownPath } from "../files.ts";
import { checkDeclarations } from "../manifest/declaration.ts";
import * as layout from "../manifest/manifest.ts";
import { digest } from "../manifest/names.ts";
import { checkCapacity } from "../manifest/shards.ts";
import { isDependency } from "../runner/stack.ts";
import { scratchDirectory } from "../scratch.ts";
import { readEnvFiles } from "../settings/env-file.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { locationOf } from "./app-plugin.ts";
import { bundleApp, type BundledApp } from "./bundle.ts";
import { unstableFeatures } from "./compiler-options.ts";
import { discover, type Discovery, type Subject } from "./discover.ts";
import { listFiles, shipFiles } from "./include.ts";
import { idleCronCalls, unavailableApis, unshippedFiles } from "./lint.ts";
import { PLACEHOLDER } from "./output.ts";
import { withLimits } from "./overrides.ts";
import { adoptBuild } from "./prebuilt.ts";
import { findProject, isDirectory, shownPlace } from "./project.ts";
import { checkSize } from "./size.ts";

export interface Build {
  readonly manifest: layout.Manifest;
  readonly warnings: readonly string[];
  /** The app's own files that went into it. */
  readonly inputs: readonly string[];
  /** The variables that the app uses and that came from an env file or the shell, so that AWS will not have them. */
  readonly localVariables: readonly string[];
}

/** Writes an app's bundle and manifest into an empty folder. Throws a DenoCronError with every problem found. */
export async function buildApp(settings: EntrySettings, appDir: string): Promise<Build> {
  if (isDirectory(settings.entry)) return adoptBuild(settings, appDir);
  const project = findProject(settings);
  const secrets = readEnvFiles(settings.envFile);
  const { runtime = "deno" } = settings;
  const unstable = runtime === "deno" ? unstableFeatures(dirname(project.entry)) : [];

  using scratch = scratchDirectory();
  const subject = { appDir, project, settings, secrets, runtime, unstable };
  const { app, discovery, included, contents } = await evaluate(
    await bundleApp(project, runtime, scratch.path),
    subject,
  );
  const { jobs, problems, warnings } = checkDeclarations(discovery.declarations, settings);
  const idleCalls = discovery.failure ? [] : idleCronCalls(app, project, discovery.callFrames);
  if (discovery.failure) problems.push(discovery.failure);
  else if (discovery.declarations.length === 0)
    problems.push([noJobs(project.entry), ...idleCalls, ...discovery.warnings].join("\n"));
  if (problems.length > 0) throw new DenoCronError(problems);
  checkCapacity(jobs);

  const revision = digest(12, contents, runtime, unstable, jobs);
  const manifest = withLimits(
    { version: layout.MANIFEST_VERSION, revision, runtime, unstable, restless: discovery.restless, jobs },
    settings,
  );
  writeFileSync(join(appDir, layout.MANIFEST_FILE), layout.formatManifest(manifest));

  const words = new Set(Object.keys(secrets).length > 0 ? app.code.match(/\w+/g) : []);
  const used = [...Object.keys(secrets).filter((name) => words.has(name)), ...discovery.variablesRead];
  const sources = app.sources.flatMap(({ file, location }) => (file && !isDependency(location) ? file : []));
  return {
    manifest,
    warnings: [
      ...new Set([
        ...app.warnings,
        ...discovery.warnings,
        ...unshippedFiles(app, project, appDir),
        ...idleCalls,
        ...warnings,
      ]),
    ],
    inputs: [...sources, ...included, ...[settings.envFile ?? []].flat()],
    localVariables: [...new Set(used)]
      .filter((name) => !SET_ON_AWS.test(name) && !(name in { ...settings.environment, ...settings.secrets }))
      .sort(),
  };
}

interface Evaluation {
  readonly app: BundledApp;
  readonly discovery: Discovery;
  readonly included: string[];
  /** Each file's name and digest. */
  readonly contents: string[][];
}

/** Lays a bundle out as it will ship, and loads it there. */
async function evaluate(app: BundledApp, subject: Subject, reordered = false): Promise<Evaluation> {
  const { appDir, project, settings, runtime } = subject;
  const unavailable = unavailableApis(app, project, runtime);
  if (unavailable.length > 0) throw new DenoCronError(unavailable);
  mkdirSync(join(appDir, layout.FILES_DIR), { recursive: true });
  writeFileSync(join(appDir, PLACEHOLDER), "");
  writeFileSync(join(appDir, layout.BUNDLE_FILE), app.code);
  writeFileSync(join(appDir, layout.SOURCE_MAP_FILE), app.map);
  const included = shipFiles(project, settings, app.packageFiles, appDir);
  const files = listFiles(appDir);
  checkSize(files, runtime);
  const contents = files.map(({ name, path }) => [name, createHash("sha256").update(readFileSync(path)).digest("hex")]);

  const discovery = await discover(subject);
  // What the app wrote beside itself while loading is no part of it.
  removeAllBut(appDir, files);
  const unblocked = discovery.parkedIn && (await app.unblocked(discovery.parkedIn));
  if (!unblocked) return { app, discovery, included, contents };
  if (!reordered) return evaluate(unblocked, subject, true);
  throw new DenoCronError(
    `${shownPlace(project, { file: locationOf(discovery.parkedIn ?? "") })}: this is the second module whose top-level code never ends, ` +
      `and a bundle can run only one. Start the work here without awaiting it.`,
  );
}

const SET_ON_AWS = /^(TZ|HOME|PATH|LANG|TMPDIR|AWS_(DEFAULT_)?REGION|DENO_DEPLOYMENT_ID)$/;

function removeAllBut(directory: string, kept: readonly { name: string }[]): void {
  const names = new Set(kept.map(({ name }) => name));
  for (const { name, path } of listFiles(directory)) if (!names.has(name)) rmSync(path);
}

function noJobs(entry: string): string {
  return (
    `${shownPath(entry)}: no job was found. Call Deno.cron() at the top level of this file or of a file that it imports. ` +
    `A call inside a request handler or a job does not run while the app loads.`
  );
}
