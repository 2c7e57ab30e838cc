import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatManifest, MANIFEST_FILE, SERVER_DIR } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { digest } from "../../model/names/names.ts";
import { openBuiltApp, readManifest } from "../../runtime/disk/built-app.ts";
import { shownPath } from "../files/files.ts";
import { copyBuild, isBuildOutput } from "../packaging/output.ts";
import { envFileWarnings } from "../settings/env-file-differences.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { isHost, lambdaPlatform } from "../vendoring/platform.ts";
import type { Build } from "./build-app.ts";
import { withLimits } from "./overrides.ts";
import { staysBehind } from "./serving.ts";
import { checkCapacity } from "./shards.ts";

/** Takes a folder that a build wrote in place of an app's source. */
export function adoptBuild(settings: EntrySettings, appDir: string, runsHere = false): Build {
  const { entry, dialect, runtime, serve } = settings;
  if (!isBuildOutput(entry)) {
    throw new DenoCronError(
      `${shownPath(entry)}: this folder holds no build. Name the app's main module, or a build's output folder.`,
    );
  }
  const built = withLimits(readManifest(entry), settings);
  checkCapacity(built.jobs);
  // Nothing is opened to the internet for what an earlier command was told.
  const manifest =
    built.server && !serve ? { ...built, server: undefined, revision: digest(12, built.revision) } : built;
  const { architecture } = openBuiltApp(entry).layout ?? {};
  const wanted = settings.architecture ?? "x86_64";
  const differs =
    (architecture && !runsHere && architecture !== wanted && `the ${wanted} architecture`) ||
    (dialect && manifest.jobs.some((job) => job.dialect !== dialect) && `the ${dialect} dialect`) ||
    (runtime && runtime !== manifest.runtime && `the ${runtime} runtime`) ||
    (serve && !built.server && "--serve");
  if (differs)
    throw new DenoCronError(
      `${shownPath(entry)}: this was not built with ${differs}. Set that for the build, and build again.`,
    );
  copyBuild(entry, appDir);
  if (!manifest.server) rmSync(join(appDir, SERVER_DIR), { recursive: true, force: true });
  writeFileSync(join(appDir, MANIFEST_FILE), formatManifest(manifest));
  const isForeign = runsHere && architecture && !isHost(lambdaPlatform(architecture));
  const foreign = `${shownPath(entry)}: its native addons are for Linux on ${architecture}, and do not load on this machine. To run it here, name the app's main module.`;
  const behind = built.server && serve === undefined && !runsHere ? [staysBehind(shownPath(entry), built.kv)] : [];
  const warnings = [...behind, ...(isForeign ? [foreign] : []), ...(runsHere ? envFileWarnings(settings.envFile) : [])];
  return { manifest, warnings, inputs: [join(entry, MANIFEST_FILE)], localVariables: [] };
}
