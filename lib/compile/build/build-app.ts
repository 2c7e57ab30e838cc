import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { checkDeclarations } from "../../model/manifest/declaration.ts";
import {
  formatManifest,
  MANIFEST_FILE,
  MANIFEST_VERSION,
  type Job,
  type Manifest,
} from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { quote } from "../../model/messages/text.ts";
import { digest } from "../../model/names/names.ts";
import type { CronYaml } from "../appengine/cron-yaml.ts";
import { shownPath } from "../files/files.ts";
import { markAsBuild } from "../packaging/output.ts";
import { unstableFeatures } from "../project/compiler-options.ts";
import { findProject, isCronYaml, isDirectory, shownPlace, type Project } from "../project/project.ts";
import { readEnvFiles } from "../settings/env-file.ts";
import { envFileWarnings } from "../settings/env-file-differences.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { addressProblem, withAddress } from "./addresses.ts";
import { crowdingWarnings, memoryWarnings } from "./crowding.ts";
import { forFresh } from "./fresh.ts";
import { maxDelayWarnings, withLimits } from "./overrides.ts";
import { packageAndDiscover, type ModuleBuild } from "./package-and-discover.ts";
import { adoptBuild } from "./prebuilt.ts";
import { addServerBinaries, domainWarnings, hasServer, servingOf } from "./serving.ts";
import { checkCapacity } from "./shards.ts";
import { unsetVariables, type UnsetVariables } from "./variables.ts";

export interface Build extends UnsetVariables {
  readonly manifest: Manifest;
  readonly warnings: readonly string[];
  /** The app's own files that went into it. */
  readonly inputs: readonly string[];
  /** Whether a warning says that the app may have more jobs than the build has found. */
  readonly mayLackJobs?: boolean;
  readonly hasServer?: boolean;
  /** The paths, from the app's root, that it reads and that are not shipped. */
  readonly unshipped?: readonly string[];
}

/** The app itself is at fault. The hints are for `init`, which can sometimes mend that. */
export class BuildFailure extends DenoCronError {
  constructor(
    problems: readonly string[],
    readonly hints: Pick<Build, "hasServer" | "unshipped"> & { readonly isEmpty: boolean },
  ) {
    super(problems);
  }
}

export interface BuildOptions {
  /** False for a build that only looks at the schedules. */
  readonly needsAddresses?: boolean;
  /** For a build that is run on this machine, and so needs its binaries in place of Lambda's. */
  readonly runsHere?: boolean;
}

/** Writes an app and its manifest into an empty folder. Throws a DenoCronError with every problem found. */
export async function buildApp(
  given: EntrySettings,
  appDir: string,
  { needsAddresses = true, runsHere = false }: BuildOptions = {},
): Promise<Build> {
  if (isDirectory(given.entry)) return adoptBuild(given, appDir, runsHere);
  const { settings, ...fresh } = forFresh(given, findProject(given));
  const project = findProject(settings);
  const hasModule = !isCronYaml(project.entry);
  const yamlPath = hasModule ? settings.cronYaml : project.entry;
  const yaml = yamlPath ? await loadCronYaml(yamlPath, project) : undefined;

  const { runtime = "deno" } = settings;
  const unstable = hasModule && runtime === "deno" ? unstableFeatures(dirname(project.entry)) : [];
  mkdirSync(appDir, { recursive: true });
  if (!hasModule) markAsBuild(appDir);
  const secrets = readEnvFiles(settings.envFile);
  const context = { appDir, project, settings, secrets, runtime, unstable };
  const module = hasModule ? await packageAndDiscover(context, runsHere) : undefined;
  const { server, ...serving } = servingOf(settings, project, module);
  const isForAws = needsAddresses && !runsHere;

  const checked = checkDeclarations([...(module?.declarations ?? []), ...(yaml?.declarations ?? [])], settings);
  const jobs = checked.jobs.map((job) => withAddress(job, settings, hasModule));
  const problems = [...(yaml?.problems ?? []), ...checked.problems];
  const isEmpty = module?.declarations.length === 0 && !module.failure && !yaml && !server;
  if (module?.failure) problems.push(module.failure);
  else if (serving.problem) problems.push([serving.problem, ...(module?.warnings ?? [])].join("\n"));
  else if (isEmpty) problems.push([noJobs(project.entry, serving.warnings.length > 0), ...module.warnings].join("\n"));
  else if (needsAddresses) problems.push(...addressProblems(jobs, project, module));
  const hints = { hasServer: hasServer(project, module), unshipped: module?.unshipped };
  if (problems.length > 0) throw new BuildFailure(problems, { ...hints, isEmpty });
  if (server && isForAws) await addServerBinaries(context);

  const revision = digest(12, module?.contents, runtime, unstable, jobs, ...(server ? [server] : []));
  const manifest = withLimits(
    {
      version: MANIFEST_VERSION,
      revision,
      runtime,
      unstable,
      kv: module?.kv,
      restless: module?.startupNeverEnds,
      exportsFetch: module?.exportsFetch,
      server,
      jobs,
    },
    settings,
  );
  checkCapacity(manifest.jobs);
  writeFileSync(join(appDir, MANIFEST_FILE), formatManifest(manifest));

  return {
    manifest,
    warnings: [
      ...new Set([fresh, module, yaml, checked].flatMap((part) => part?.warnings ?? [])),
      ...(isForAws || server ? serving.warnings : []),
      ...(isForAws ? domainWarnings(settings) : []),
      ...envFileWarnings(settings.envFile),
      ...crowdingWarnings(manifest.jobs),
      ...(isForAws ? memoryWarnings(manifest.jobs) : []),
      ...maxDelayWarnings(manifest.jobs),
    ],
    inputs: [module?.inputs, yamlPath, yamlPath && join(dirname(yamlPath), "dispatch.yaml"), settings.envFile].flatMap(
      (paths) => paths ?? [],
    ),
    mayLackJobs: module?.mayLackJobs,
    ...hints,
    ...unsetVariables(jobs, settings, module),
  };
}

async function loadCronYaml(path: string, { root }: Project): Promise<CronYaml> {
  const { readCronYaml } = await import("../appengine/cron-yaml.ts");
  return readCronYaml(path, root);
}

/** One problem for each address that is missing, however many jobs need it. */
function addressProblems(jobs: readonly Job[], project: Project, module?: ModuleBuild): string[] {
  const firsts = new Map(
    jobs.toReversed().map((job) => [addressProblem(job, module?.serves ?? false, module?.ports), job]),
  );
  return [...firsts]
    .reverse()
    .flatMap(([problem, { source, name }]) =>
      problem ? `${shownPlace(project, { file: source })}: job ${quote(name)}: ${problem}` : [],
    );
}

function noJobs(entry: string, serves: boolean): string {
  return (
    `${shownPath(entry)}: no job was found. Call Deno.cron() at the top level of this file or of a file that it imports. ` +
    `A call inside a request handler or a job does not run while the app loads.${serves ? " To deploy its server alone, add --serve." : ""}`
  );
}
