import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Declaration } from "../../model/manifest/declaration.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import type { BundledApp } from "../bundler/bundler.ts";
import { discover, type BuildContext, type Discovery } from "../discovery/discover.ts";
import {
  fileWarnings,
  idleCronCalls,
  storageWarnings,
  unavailableApis,
  unshippedJobs,
  unshippedPaths,
  webSocketWarnings,
} from "../discovery/lint.ts";
import { listFiles } from "../files/files.ts";
import { KV_WORD, type PackagedApp } from "../packaging/packaged-app.ts";
import { sizeProblem } from "../packaging/size.ts";
import { shownPlace } from "../project/project.ts";
import { NeedsBundle } from "../vendoring/refusal.ts";
import { vendorApp } from "../vendoring/vendor-app.ts";

export interface ModuleBuild extends Pick<
  Discovery,
  | "failure"
  | "startupNeverEnds"
  | "serves"
  | "ports"
  | "entryPort"
  | "exportsFetch"
  | "listens"
  | "isLoaderFailure"
  | "pendingModule"
> {
  readonly kv?: boolean;
  readonly mayLackJobs: boolean;
  readonly declarations: readonly Declaration[];
  readonly warnings: readonly string[];
  /** Warnings for a server that is hosted. */
  readonly webSockets: readonly string[];
  readonly unshipped: readonly string[];
  readonly inputs: readonly string[];
  /** The variables that it read while loading, or that its code names. */
  readonly variablesUsed: readonly string[];
  /** All that its own code reads by name, whether or not they are set here. */
  readonly variablesNamed: readonly string[];
  /** Each shipped file's name and digest. */
  readonly contents: readonly string[][];
}

/** Puts an app into its folder, and loads it there. With `runsHere`, the folder keeps this machine's binaries. */
export async function packageAndDiscover(context: BuildContext, runsHere: boolean): Promise<ModuleBuild> {
  if (context.runtime === "node" || context.settings.bundle) return loadBundle(await bundle(context), context);
  try {
    return await vendorAndLoad(context, runsHere);
  } catch (error) {
    if (!(error instanceof NeedsBundle)) throw error;
    const app = await bundle(context).catch(unlessUsersFault);
    const built =
      app &&
      !app.packages.some((name) => error.addons.includes(name)) &&
      (await loadBundle(app, context).catch(unlessUsersFault));
    if (!built || built.failure) throw error;
    return withNote(built, error.reason);
  }
}

async function vendorAndLoad(context: BuildContext, runsHere: boolean): Promise<ModuleBuild> {
  using scratch = scratchDirectory();
  const app = await vendorApp({ ...context, scratch: scratch.path, words: wordsOf(context) });
  const [doubt] = app.doubts;
  // A bundle surely breaks a worker, and the code in doubt may never run.
  const startsWorker = app.modules.some(({ loads }) => loads.startsWorker);
  const mended = doubt && !startsWorker && (await bundle(context).catch(unlessUsersFault));
  if (mended && !mended.lacksOwnImport)
    return withNote(await loadBundle(mended, context), `only a bundler can run all of it (${doubt})`);

  const built = await load({ ...app, warnings: [...app.warnings, ...app.doubts] }, context, async (loadApp) => {
    app.useHostBinaries();
    const discovery = await loadApp();
    if (!runsHere) app.useLambdaBinaries();
    return discovery;
  });
  if (built.failure && built.isLoaderFailure)
    throw new NeedsBundle([built.failure], `Deno alone cannot load it (${built.failure.split("\n")[0]})`);
  return built;
}

async function bundle(context: BuildContext): Promise<BundledApp> {
  const { bundleApp } = await import("../bundler/bundler.ts");
  return bundleApp({ ...context, words: wordsOf(context) });
}

async function loadBundle(first: BundledApp, context: BuildContext): Promise<ModuleBuild> {
  const { appDir, project, runtime } = context;
  const unavailable = unavailableApis(first, project, runtime);
  if (unavailable.length > 0) throw new DenoCronError(unavailable);
  const loadOne = (app: BundledApp): Promise<ModuleBuild> => {
    for (const name of readdirSync(appDir)) rmSync(join(appDir, name), { recursive: true });
    return load({ ...app, inputs: [...app.inputs, ...app.writeTo(appDir)] }, context, (loadApp) => loadApp());
  };

  const built = await loadOne(first);
  const reordered = built.pendingModule && first.unblocked(built.pendingModule);
  if (!reordered) return built;
  const second = await reordered.bundle();
  const rebuilt = await loadOne(second);
  const blocked = rebuilt.pendingModule && second.unblocked(rebuilt.pendingModule);
  if (!blocked) return rebuilt;
  throw new DenoCronError(
    `${shownPlace(project, { file: blocked.blocker })}: this is the second module whose top-level code never ends, ` +
      `and a bundle can run only one. Start the work here without awaiting it.`,
  );
}

/** Checks and loads what is in the folder. `around` runs the loading. */
async function load(
  app: PackagedApp,
  context: BuildContext,
  around: (loadApp: () => Promise<Discovery>) => Promise<Discovery>,
): Promise<ModuleBuild> {
  const { appDir, project, secrets, runtime, settings } = context;
  const files = listFiles(appDir);
  const tooLarge = sizeProblem(files, runtime);
  if (tooLarge) throw new NeedsBundle([tooLarge], `it is too large otherwise (${tooLarge})`);
  const contents = files.map(({ name, path }) => [name, createHash("sha256").update(readFileSync(path)).digest("hex")]);

  const kv = app.words.has(KV_WORD) || undefined;
  const discovery = await around(async () => {
    const before =
      settings.allowWrite || settings.allowRun ? new Set(listFiles(appDir).map(({ name }) => name)) : undefined;
    const found = await discover({ ...context, kv });
    // What the app wrote beside itself while loading is no part of it.
    if (before) for (const { name, path } of listFiles(appDir)) if (!before.has(name)) rmSync(path);
    return found;
  });
  const doubts = [
    ...discovery.warnings,
    ...idleCronCalls(app, project, discovery.callFrames),
    ...unshippedJobs(app, project),
  ];
  return {
    ...discovery,
    mayLackJobs: doubts.length > 0,
    contents,
    kv,
    inputs: app.inputs,
    unshipped: [...discovery.unshipped, ...unshippedPaths(app, project, appDir)],
    webSockets: webSocketWarnings(app, project),
    warnings: [...app.warnings, ...doubts, ...fileWarnings(app, project, appDir), ...storageWarnings(app, project)],
    variablesNamed: app.modules.flatMap(({ variables }) => variables),
    variablesUsed: [...Object.keys(secrets).filter((name) => app.words.has(name)), ...discovery.variablesRead],
  };
}

function wordsOf({ secrets }: BuildContext): string[] {
  return [KV_WORD, ...Object.keys(secrets)];
}

function withNote(built: ModuleBuild, reason: string): ModuleBuild {
  const note = `The app is bundled, because ${reason}. Set --bundle to choose that, and silence this.`;
  return { ...built, warnings: [note, ...built.warnings] };
}

function unlessUsersFault(error: unknown): undefined {
  if (!(error instanceof DenoCronError)) throw error;
}
