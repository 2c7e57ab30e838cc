import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { buildApp, BuildFailure, type Build } from "../../compile/build/build-app.ts";
import { isCronYaml } from "../../compile/project/project.ts";
import type { EntrySettings, Settings } from "../../compile/settings/settings.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import { likelyEntries } from "./entries.ts";

/** What building an app has shown of it. */
export interface Survey {
  readonly entry: string;
  readonly cronYaml?: string;
  readonly build: Build;
  /** What it reads, beside what `include` names already. */
  readonly files: readonly string[];
}

/** Builds the given entry, or else the likely ones, until one has a job. One with only a server comes second. */
export async function survey(settings: Settings, root: string): Promise<Survey> {
  const yaml = settings.cronYaml ?? [join(root, "cron.yaml")].find((path) => existsSync(path));
  const entries = settings.entry ? [settings.entry] : [...likelyEntries(root), ...(yaml ? [yaml] : [])];
  if (entries.length === 0)
    throw new DenoCronError(
      `There is no main.ts or cron.yaml in ${root}. Name the app's main module: deno-cron-aws init <entry>`,
    );
  let [serverOnly, emptiness]: [Survey?, Error?] = [];
  for (const [index, entry] of entries.entries()) {
    const cronYaml = settings.entry ? settings.cronYaml : entry === yaml ? undefined : yaml;
    try {
      const found = await withFiles({ ...settings, entry, cronYaml }, []);
      if (found.build.manifest.jobs.length > 0) return await outermost(found, entries.slice(index + 1), settings);
      serverOnly ??= found;
    } catch (error) {
      // An app that is broken must not give way to some other module that happens to build.
      if (!(error instanceof BuildFailure && error.hints.isEmpty)) throw error;
      emptiness ??= error;
      if (error.hints.hasServer && settings.serve === undefined)
        serverOnly ??= await withFiles({ ...settings, entry, serve: true }, []);
    }
  }
  if (serverOnly) return serverOnly;
  throw emptiness as Error;
}

/** A module that imports the one that was found has its jobs too, and may have more. */
async function outermost(found: Survey, others: readonly string[], settings: Settings): Promise<Survey> {
  for (const entry of others.filter((path) => !isCronYaml(path))) {
    const other = await withFiles({ ...settings, entry, cronYaml: found.cronYaml }, []).catch(() => undefined);
    const adds =
      other &&
      (other.build.manifest.jobs.length > found.build.manifest.jobs.length ||
        (other.build.hasServer && !found.build.hasServer));
    if (adds && other.build.inputs.includes(realpathSync(found.entry))) found = other;
  }
  return found;
}

/** An app that cannot load without a file gets it, and is built again. */
async function withFiles(settings: EntrySettings, files: readonly string[]): Promise<Survey> {
  const joined = (more: readonly string[] = []): string[] =>
    [...new Set([...files, ...more])].filter((path) => path !== ".");
  try {
    using scratch = scratchDirectory();
    const include = [...(settings.include ?? []), ...files];
    const build = await buildApp({ ...settings, include }, scratch.path, { needsAddresses: false });
    return { entry: settings.entry, cronYaml: settings.cronYaml, build, files: joined(build.unshipped) };
  } catch (error) {
    const more = joined(error instanceof BuildFailure ? error.hints.unshipped : []);
    if (more.length === files.length) throw error;
    return withFiles(settings, more);
  }
}
