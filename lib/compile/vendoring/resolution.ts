import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { DenoCronError } from "../../model/messages/errors.ts";
import { isInside, shownPath } from "../files/files.ts";
import { loadDenoGraph, type DenoCall, type DenoGraph } from "../packaging/deno-graph.ts";
import type { DenoSetup } from "../project/deno-config.ts";
import type { Project } from "../project/project.ts";
import { declaredPackages } from "./declared-packages.ts";
import { followImports, type Import } from "./imports.ts";
import type { OwnModules } from "./own-modules.ts";
import type { Stage } from "./stage.ts";
import { membersOf } from "./workspace-links.ts";

const NOT_INSTALLED = /Could not find a matching package for|but found it in a package\.json|in a node_modules folder/;

/** Where npm packages come from: the user's `node_modules`, or Deno, with or without a look at package.json. */
export type NpmMode = "installed" | "fetched" | "fetched without package.json";

export interface Workbench {
  readonly project: Project;
  readonly setup: DenoSetup;
  /** Where `vendor` and `node_modules` go, as a path of the user's. */
  readonly home: string;
  readonly stage: Stage;
  readonly own: OwnModules;
  /** A folder for anything else. */
  readonly scratch: string;
}

export interface Resolution {
  readonly imports: readonly Import[];
  /** Unset for an app that imports only its own files. */
  readonly fetch?: {
    readonly mode: NpmMode;
    readonly graph: DenoGraph;
    /** The module that the graph is of, and how Deno was called for it. */
    readonly root: string;
    readonly call: DenoCall;
    readonly lockFile: string;
    readonly runsScripts: boolean;
  };
}

/** The graph of the user's own files. In the user's folder Deno must write nothing, so it fetches nothing. */
export function loadLocalGraph({ entry }: Project): Promise<DenoGraph> {
  return loadDenoGraph(entry, {
    cwd: dirname(entry),
    flags: ["--no-remote", "--no-lock", "--vendor=false", "--node-modules-dir=manual"],
    place: shownPath(entry),
  });
}

/** Has Deno resolve all that the app may load. The user's files among that end up on the stage, and remote ones in its `vendor`. */
export async function resolveApp(bench: Workbench, local: DenoGraph): Promise<Resolution> {
  const { own } = bench;
  const imports = followImports(local, own, { listsOthers: false, toUserPath: (path) => path });
  const isOwn = ({ importer, specifier, file, target }: Import): boolean =>
    target.specifier.startsWith("node:") || (file !== undefined && (!importer || specifier.startsWith(".")));
  if (imports.every(isOwn) && otherRoots(bench).length + declaredPackages(bench).length === 0) return { imports };

  prepareStage(bench);
  let failure: unknown;
  for (const mode of modesOf(bench)) {
    try {
      const resolution = await resolveOnStage(bench, mode);
      const lacking = resolution.imports.some(
        ({ target, need }) => need !== "perhaps" && NOT_INSTALLED.test(target.error ?? ""),
      );
      if (mode !== "installed" || !lacking) return resolution;
    } catch (error) {
      if (!(error instanceof DenoCronError)) throw error;
      failure ??= new DenoCronError(error.problems.map((problem) => bench.stage.unstage(problem)));
    }
    bench.stage.takeBack((path) => basename(path) === "node_modules");
  }
  throw failure;
}

function modesOf({ setup, stage, project }: Workbench): NpmMode[] {
  const hasPackageJson = [...stage.files].some((path) => basename(path) === "package.json");
  const isInstalled = setup.nodeModules === "manual" && nodeModulesAbove([project.entry, ...stage.files]).length > 0;
  return [
    ...(isInstalled ? (["installed"] as const) : []),
    "fetched",
    // One that only installs tools can name packages that no registry has.
    ...(hasPackageJson ? (["fetched without package.json"] as const) : []),
  ];
}

function prepareStage({ stage, setup, home }: Workbench): void {
  if (!setup.home) writeFileSync(stage.pathOf(join(home, "deno.json")), "{}\n");
  if (existsSync(join(home, ".npmrc"))) stage.lend(join(home, ".npmrc"), "copy");
  const vendor = join(home, "vendor");
  if (setup.vendors && existsSync(vendor)) cpSync(vendor, stage.pathOf(vendor), { recursive: true, dereference: true });
}

async function resolveOnStage(bench: Workbench, mode: NpmMode): Promise<Resolution> {
  const { project, setup, stage, own, scratch } = bench;
  if (mode === "installed") for (const folder of nodeModulesAbove(stage.files)) stage.lend(folder, "link");
  const lockFile = join(scratch, "deno.lock");
  writeFileSync(lockFile, setup.lockFile ? readFileSync(setup.lockFile) : '{ "version": "5" }');
  // Install scripts run only in a node_modules folder.
  const nodeModules =
    mode === "installed" ? "manual" : setup.allowsScripts && setup.nodeModules !== "none" ? "auto" : "none";
  const call: DenoCall = {
    cwd: stage.pathOf(dirname(project.entry)),
    flags: ["--vendor", `--node-modules-dir=${nodeModules}`, `--lock=${lockFile}`, "--frozen=false"],
    env: mode === "fetched without package.json" ? { DENO_NO_PACKAGE_JSON: "1" } : {},
    place: shownPath(project.entry),
  };

  // A list stands where its names have their meaning: beside the entry, or beside the package.json that declares them.
  const writeList = (path: string, specifiers: readonly string[], first = ""): string => {
    stage.lend(path, {
      text: first + specifiers.map((specifier) => `import(${JSON.stringify(specifier)});\n`).join(""),
    });
    return urlOf(path);
  };
  // The links in the user's node_modules lead to the members of the user's workspace.
  const members = [...membersOf(setup).values()];
  const toUserPath = (path: string): string | undefined =>
    stage.userPathOf(path) ?? (members.some((member) => isInside(member, path)) ? path : undefined);
  const urlOf = (path: string): string => pathToFileURL(stage.pathOf(path)).href;
  const list = join(dirname(project.entry), ".deno-cron-aws.mjs");
  const root = stage.pathOf(list);
  for (;;) {
    const staged = stage.files.size;
    const declared = mode === "fetched" ? declaredPackages(bench) : [];
    const lists = [...new Set(declared.map(({ declaredIn }) => declaredIn))].map((folder) =>
      writeList(
        join(folder, ".deno-cron-aws-packages.mjs"),
        declared.flatMap(({ name, declaredIn }) => (declaredIn === folder ? name : [])),
      ),
    );
    writeList(list, [...otherRoots(bench), ...lists], `import ${JSON.stringify(urlOf(project.entry))};\n`);
    const graph = await loadDenoGraph(root, call);
    const imports = followImports(graph, own, { listsOthers: true, toUserPath });
    // A file that has just been put on the stage was missing for this graph.
    if (stage.files.size === staged)
      return { imports, fetch: { mode, graph, root, call, lockFile, runsScripts: nodeModules === "auto" } };
  }
}

/** What the app may load without importing it by name. */
function otherRoots({ own, stage, setup }: Workbench): string[] {
  const importNames = Object.keys(setup.imports);
  const modules = [...own.facts.values()];
  const strings = new Set(modules.flatMap((facts) => [...facts.strings]));
  const isMapped = (text: string): boolean => importNames.some((name) => text === name || text.startsWith(`${name}/`));
  const named = [...strings].filter((text) => /^(npm|jsr):\S+$/.test(text) || isMapped(text));
  const anyName = modules.some(({ importsAnything }) => importsAnything) ? importNames : [];
  return [
    ...[...own.unimported].map((path) => pathToFileURL(stage.pathOf(path)).href),
    ...modules.flatMap(({ loads }) => loads.urls),
    ...[...named, ...anyName].filter((name) => !name.endsWith("/")),
  ];
}

function nodeModulesAbove(paths: Iterable<string>): string[] {
  const folders = new Set([...paths].map((path) => dirname(path)));
  for (const folder of folders) folders.add(dirname(folder));
  return [...folders].map((folder) => join(folder, "node_modules")).filter((path) => existsSync(path));
}
