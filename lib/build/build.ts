import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DenoCronError } from "../errors.ts";
import { shownPath } from "../files.ts";
import { checkDeclarations } from "../manifest/declaration.ts";
import {
  BUNDLE_FILE,
  FILES_DIR,
  formatManifest,
  MANIFEST_FILE,
  MANIFEST_VERSION,
  SOURCE_MAP_FILE,
  type Manifest,
} from "../manifest/manifest.ts";
import { digest } from "../manifest/names.ts";
import { isDependency } from "../runner/stack.ts";
import { scratchDirectory } from "../scratch.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { bundleApp } from "./bundle.ts";
import { discover } from "./discover.ts";
import { PLACEHOLDER } from "./output.ts";
import { withLimits } from "./overrides.ts";
import { adoptBuild } from "./prebuilt.ts";
import { findProject, isDirectory } from "./project.ts";

export interface Build {
  readonly manifest: Manifest;
  readonly warnings: readonly string[];
  /** The app's own files that went into it. */
  readonly inputs: readonly string[];
}

/** Writes an app's bundle and manifest into an empty folder. Throws a DenoCronError with every problem found. */
export async function buildApp(settings: EntrySettings, appDir: string): Promise<Build> {
  if (isDirectory(settings.entry)) return adoptBuild(settings, appDir);
  const project = findProject(settings);
  using scratch = scratchDirectory();
  const { code, map, sources } = await bundleApp(project, scratch.path);
  mkdirSync(join(appDir, FILES_DIR), { recursive: true });
  writeFileSync(join(appDir, PLACEHOLDER), "");
  writeFileSync(join(appDir, BUNDLE_FILE), code);
  writeFileSync(join(appDir, SOURCE_MAP_FILE), map);

  const discovery = await discover(appDir, project, settings);
  const { jobs, problems, warnings } = checkDeclarations(discovery.declarations, settings);
  if (discovery.failure) problems.push(discovery.failure);
  else if (discovery.declarations.length === 0) problems.push(noJobs(project.entry));
  if (problems.length > 0) throw new DenoCronError([...problems, ...discovery.warnings]);

  const manifest = withLimits({ version: MANIFEST_VERSION, revision: digest(12, code, jobs), jobs }, settings);
  writeFileSync(join(appDir, MANIFEST_FILE), formatManifest(manifest));
  const inputs = sources.flatMap(({ file, location }) => (file && !isDependency(location) ? file : []));
  return { manifest, warnings: [...discovery.warnings, ...warnings], inputs };
}

function noJobs(entry: string): string {
  return (
    `${shownPath(entry)}: no job was found. Call Deno.cron() at the top level of this file or of a file that it imports. ` +
    `A call inside a request handler or a job does not run while the app loads.`
  );
}
