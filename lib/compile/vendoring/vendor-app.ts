import {
  constants,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { LAYOUT_FILE, LOCK_FILE } from "../../model/manifest/layout.ts";
import { FILES_DIR } from "../../model/manifest/manifest.ts";
import { isInside } from "../files/files.ts";
import { includedFiles } from "../packaging/include.ts";
import { secretFileTest } from "../packaging/never-shipped.ts";
import type { PackagedApp } from "../packaging/packaged-app.ts";
import { roomFor } from "../packaging/size.ts";
import { denoSetupOf } from "../project/deno-config.ts";
import type { Project } from "../project/project.ts";
import type { Settings } from "../settings/settings.ts";
import { factsOf, mentions, TOO_LARGE_TO_PARSE } from "../source/facts.ts";
import { decodeSource, MODULE_FILE } from "../source/syntax.ts";
import { checkImports } from "./check-imports.ts";
import { layoutOf } from "./layout.ts";
import type { FilePlan } from "./node-modules.ts";
import { planPackages } from "./npm-plan.ts";
import { OwnModules } from "./own-modules.ts";
import { lambdaPlatform } from "./platform.ts";
import { describeFailure, isFetchFailure } from "./refusal.ts";
import { shippedLock, tidyVendor } from "./remote-modules.ts";
import { loadLocalGraph, resolveApp, type Workbench } from "./resolution.ts";
import { Stage } from "./stage.ts";
import { replaceWorkspaceLinks } from "./workspace-links.ts";

export interface VendorRequest {
  readonly project: Project;
  readonly settings: Settings;
  readonly appDir: string;
  readonly scratch: string;
  /** The words to look for in the code. */
  readonly words: readonly string[];
}

export interface VendoredApp extends PackagedApp {
  /** What only a bundler would make work, in code that may never run. */
  readonly doubts: readonly string[];
  /** The folder is written with Lambda's binaries. These put this machine's in their place, and back. */
  useHostBinaries(): void;
  useLambdaBinaries(): void;
}

/** Copies an app into its folder as it is, with the dependencies that Deno resolves for it. */
export async function vendorApp({ project, settings, appDir, scratch, words }: VendorRequest): Promise<VendoredApp> {
  // Deno works on this while the entry is parsed.
  const local = loadLocalGraph(project);
  local.catch(() => undefined);
  using stage = new Stage(appDir, project.root);
  const setup = denoSetupOf(project.entry);
  const own = new OwnModules(project, stage, secretFileTest(settings));
  const home = setup.home ?? commonFolder([project.root, dirname(project.entry)]);
  const bench: Workbench = { project, setup, home, stage, own, scratch };
  const included = includedFiles(project, settings, setup.home);
  const inPackages = new Set(
    included.filter((path) => relative(project.root, path).split(/[\\/]/).includes("node_modules")),
  );
  for (const path of setup.files) stage.add(path);
  own.add(project.entry, true);
  for (const path of included) if (!inPackages.has(path)) own.addUnimported(path);

  const resolution = await resolveApp(bench, await local);
  const doubts = await checkImports(bench, resolution);
  const room = roomFor("deno") - [...stage.files].reduce((sum, path) => sum + statSync(path).size, 0);
  const npm = await planPackages(bench, resolution, lambdaPlatform(settings.architecture), room);
  for (const plan of new Set([npm.forLambda, npm.forHost])) for (const path of inPackages) plan.set(path, path);
  stage.takeBack();
  replaceWorkspaceLinks(bench, resolution);
  const others = [...tidyVendor(bench, resolution), ...npm.forLambda.values()].filter(
    (path) => typeof path === "string",
  );
  const modules = [...own.facts.values()];
  const found = words.filter((word) => modules.some((facts) => mentions(facts, word)));
  const foundAll = new Set([
    ...found,
    ...wordsIn(
      others,
      words.filter((word) => !found.includes(word)),
    ),
  ]);

  const base = commonFolder([project.root, home, ...[...stage.files].map((path) => dirname(path))]);
  const filesDir = join(appDir, FILES_DIR);
  // A zip has no empty folders, and this one is the working directory.
  if (readdirSync(stage.pathOf(project.root)).length === 0)
    writeFileSync(join(stage.pathOf(project.root), ".keep"), "");
  renameSync(stage.pathOf(base), filesDir);
  const layout = layoutOf(bench, resolution, npm, base, settings);
  writeFileSync(join(appDir, LAYOUT_FILE), JSON.stringify(layout));
  if (layout.locked && resolution.fetch)
    writeFileSync(join(appDir, LOCK_FILE), shippedLock(resolution.fetch.lockFile, resolution.fetch.graph));

  let written: FilePlan = new Map();
  const write = (plan: FilePlan): void => {
    replaceFiles(written, plan, (path) => join(filesDir, relative(base, path)));
    written = plan;
  };
  write(npm.forLambda);
  return {
    modules,
    doubts,
    words: foundAll,
    inputs: [...stage.files, ...(setup.lockFile ? [setup.lockFile] : [])],
    warnings: [
      ...npm.warnings,
      ...resolution.imports
        .filter((one) => one.need === "on demand" && isFetchFailure(one))
        .map((one) => describeFailure(bench, one)),
    ],
    useHostBinaries: () => write(npm.forHost),
    useLambdaBinaries: () => write(npm.forLambda),
  };
}

function commonFolder(folders: readonly string[]): string {
  return folders.reduce((common, folder) => {
    while (!isInside(common, folder) && common !== dirname(common)) common = dirname(common);
    return common;
  });
}

/** Those of the words that the code in these files has. */
function wordsIn(paths: readonly string[], words: readonly string[]): string[] {
  const left = new Set(words);
  for (const path of new Set(paths.filter((found) => MODULE_FILE.test(found)))) {
    const bytes = left.size > 0 ? readFileSync(path) : Buffer.alloc(0);
    const candidates = [...left].filter((word) => bytes.includes(word));
    const facts = candidates.length > 0 && bytes.length < TOO_LARGE_TO_PARSE && factsOf(path, decodeSource(bytes));
    for (const word of candidates) if (!facts || mentions(facts, word)) left.delete(word);
  }
  return words.filter((word) => !left.has(word));
}

function replaceFiles(old: FilePlan, plan: FilePlan, targetOf: (path: string) => string): void {
  if (old === plan) return;
  for (const [path, source] of old) if (plan.get(path) !== source) rmSync(targetOf(path), { force: true });
  const folders = new Set<string>();
  for (const [path, source] of plan) {
    if (old.get(path) === source) continue;
    const target = targetOf(path);
    if (!folders.has(dirname(target))) mkdirSync(dirname(target), { recursive: true });
    folders.add(dirname(target));
    if (typeof source === "string") copyFileSync(source, target, constants.COPYFILE_FICLONE);
    else writeFileSync(target, source.text);
  }
}
