import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { findUp, readJsonFile } from "../files/files.ts";
import { DENO_CONFIGS, PROJECT_CONFIGS } from "./project.ts";

type Members = string[] | { readonly members?: string[]; readonly packages?: string[] };

interface ConfigFile {
  readonly workspace?: Members;
  readonly workspaces?: Members;
  readonly links?: readonly string[];
  readonly patch?: readonly string[];
  readonly importMap?: string;
  readonly imports?: Record<string, string>;
  readonly extends?: string | readonly string[];
  readonly lock?: boolean | string | { readonly path?: string };
  readonly vendor?: boolean;
  readonly nodeModulesDir?: boolean | string;
  readonly allowScripts?: unknown;
}

/** The configuration that Deno finds for an entry. */
export interface DenoSetup {
  /** The workspace's folder or the app's own, where Deno keeps `vendor` and `node_modules`. Unset without any config. */
  readonly home?: string;
  /** Every file that Deno reads for it, other than the lock file and `.npmrc`. */
  readonly files: readonly string[];
  /** The import maps that the entry sees, as one. */
  readonly imports: Readonly<Record<string, string>>;
  readonly lockFile?: string;
  readonly vendors: boolean;
  /** Who fills `node_modules`: the user, Deno, or nobody. */
  readonly nodeModules: "manual" | "auto" | "none";
  readonly allowsScripts: boolean;
}

const read = (path: string): ConfigFile => readJsonFile(path) as ConfigFile;
const existing = (directory: string, names: readonly string[]): string[] =>
  names.map((name) => join(directory, name)).filter((path) => existsSync(path));
const denoJsonIn = (directory: string): ConfigFile => existing(directory, DENO_CONFIGS).map(read)[0] ?? {};

export function denoSetupOf(entry: string): DenoSetup {
  const found = findUp(dirname(entry), PROJECT_CONFIGS);
  if (!found) return { files: [], imports: {}, vendors: false, nodeModules: "none", allowsScripts: false };
  const own = dirname(found);
  const home = workspaceAbove(own) ?? own;
  const config = denoJsonIn(home);
  const linked = (config.links ?? config.patch ?? []).map((path) => resolve(home, path));
  const folders = [own, ...[home, ...linked].flatMap((folder) => [folder, ...membersOf(folder)])];

  const { lock, nodeModulesDir, vendor = false, allowScripts } = config;
  const named = typeof lock === "object" ? lock.path : lock;
  const lockFile = resolve(home, typeof named === "string" ? named : "deno.lock");
  const byDefault = existsSync(join(home, "package.json")) ? "manual" : vendor ? "auto" : "none";
  return {
    home,
    files: [...new Set(folders.flatMap(configFilesIn))],
    imports: { ...importMapIn(home), ...importMapIn(own) },
    lockFile: lock !== false && existsSync(lockFile) ? lockFile : undefined,
    vendors: vendor,
    nodeModules: ({ true: "auto", false: "none" }[String(nodeModulesDir)] ?? nodeModulesDir ?? byDefault) as "none",
    allowsScripts: Boolean(allowScripts),
  };
}

function workspaceAbove(member: string): string | undefined {
  for (let folder = member; ; folder = dirname(folder)) {
    const members = membersOf(folder);
    if (members.length > 0) return folder === member || members.includes(member) ? folder : undefined;
    if (folder === dirname(folder)) return undefined;
  }
}

function membersOf(folder: string): string[] {
  const patterns = existing(folder, PROJECT_CONFIGS)
    .map(read)
    .map(({ workspace, workspaces }) => workspace ?? workspaces ?? [])
    .flatMap((listed) => (Array.isArray(listed) ? listed : (listed.members ?? listed.packages ?? [])));
  if (patterns.length === 0) return [];
  const configs = patterns.map((pattern) => `${pattern.replace(/\/$/, "")}/{${PROJECT_CONFIGS.join()}}`);
  return [
    ...new Set(
      globSync(configs, { cwd: folder, ignore: "**/node_modules/**" }).map((path) => resolve(folder, path, "..")),
    ),
  ];
}

/** A folder's config files, with the import map and the tsconfig files that they lead to. */
export function configFilesIn(folder: string): string[] {
  const files = existing(folder, PROJECT_CONFIGS);
  const { importMap } = denoJsonIn(folder);
  if (importMap) files.push(...[resolve(folder, importMap)].filter((path) => existsSync(path)));
  const tsconfigs = new Set(existing(folder, ["tsconfig.json"]));
  for (const path of tsconfigs) {
    const bases = [read(path).extends ?? []].flat().filter((base) => base.startsWith("."));
    for (const base of bases) existing(dirname(path), [base]).forEach((found) => tsconfigs.add(found));
  }
  return [...files, ...tsconfigs];
}

function importMapIn(folder: string): Record<string, string> | undefined {
  const { imports, importMap } = denoJsonIn(folder);
  return imports ?? existing(folder, importMap ? [importMap] : []).map(read)[0]?.imports;
}
