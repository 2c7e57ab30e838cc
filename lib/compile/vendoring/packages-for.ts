import { copyFileSync, existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { installFor, loadDenoGraph, type DenoCall } from "../packaging/deno-graph.ts";
import { packageJsonIn } from "../project/package-json.ts";
import { fetchedPackages, INSTALLED, isPlatformSpecific, type PackageSource } from "./npm-package.ts";
import { PackageContents } from "./package-contents.ts";
import { isHost, type Platform } from "./platform.ts";
import type { Resolution, Workbench } from "./resolution.ts";
import { wantedPackages, type WantedBy } from "./wanted-packages.ts";

export interface Packages {
  readonly wanted: readonly WantedBy[];
  readonly contents: PackageContents;
  /** All that the wanted ones lead to, whether or not they can be used. */
  readonly folders: ReadonlySet<string>;
}

type Fetch = NonNullable<Resolution["fetch"]>;

/** Gets the app's npm packages for a platform onto this machine. */
export async function packagesFor(
  bench: Workbench,
  { imports, fetch }: Resolution & { readonly fetch: Fetch },
  platform: Platform,
  anyBinary: boolean,
): Promise<Packages> {
  const read = (source: PackageSource, wanted: readonly WantedBy[]): Packages => {
    const folders = new Set(wanted.map(({ folder }) => folder));
    for (const folder of folders)
      for (const { folder: found } of source.dependenciesOf(folder)) if (found) folders.add(found);
    return { wanted, folders, contents: new PackageContents(source, platform, anyBinary, bench.own.isSecret) };
  };
  if (fetch.mode === "installed") {
    const wanted = wantedPackages(bench, imports);
    const installed = read(INSTALLED, wanted);
    const lacking = [...installed.folders].filter(
      (folder) =>
        INSTALLED.dependenciesOf(folder).some((found) => !found.folder) && installed.contents.of(folder).lacksAddon,
    );
    return lacking.length === 0 ? installed : read(await withVariants(bench, lacking, fetch.call, platform), wanted);
  }

  const locate = fetch.runsScripts ? await installWithScripts(bench, fetch, platform) : (path: string) => path;
  const fetched = (): Packages => {
    // Made anew each time, since an install adds to what is there.
    const present = fetchedPackages(fetch.graph, locate);
    return read(
      present,
      wantedPackages(bench, imports, (id) => present.folderOf(id)),
    );
  };
  const source = fetchedPackages(fetch.graph, locate);
  const absent = [...fetch.graph.packages.keys()].filter((id) => !source.folderOf(id));
  const packages = fetched();
  const lacksOne =
    imports.some(({ target }) => absent.includes(target.npmPackage ?? "")) ||
    [...packages.folders].some((folder) =>
      source.dependenciesOf(folder).some((found) => !found.folder && (!found.optional || !isHost(platform))),
    );
  if (fetch.runsScripts || !lacksOne) return packages;
  await installFor(fetch.root, forPlatform(fetch.call, platform));
  return fetched();
}

/** The variables are for install scripts, which choose by them what to download or compile. */
function forPlatform(call: DenoCall, { os, cpu }: Platform): DenoCall {
  return {
    ...call,
    flags: [...call.flags, `--os=${os}`, `--arch=${cpu}`],
    env: { ...call.env, npm_config_platform: os, npm_config_arch: cpu, npm_config_target_arch: cpu },
  };
}

/** Scripts change their packages, so each platform gets a `node_modules` of its own. Returns where a package went. */
async function installWithScripts(
  bench: Workbench,
  fetch: Fetch,
  platform: Platform,
): Promise<(path: string) => string> {
  const staged = bench.stage.pathOf(join(bench.home, "node_modules"));
  const kept = join(mkdtempSync(join(bench.scratch, "installed-")), "node_modules");
  rmSync(staged, { recursive: true, force: true });
  await installFor(fetch.root, forPlatform(fetch.call, platform));
  if (existsSync(staged)) renameSync(staged, kept);
  return (path) => (path.startsWith(staged) ? kept + path.slice(staged.length) : path);
}

/** The user's `node_modules`, with the optional packages that these would have been given on another platform. */
async function withVariants(
  bench: Workbench,
  folders: readonly string[],
  { place }: DenoCall,
  platform: Platform,
): Promise<PackageSource> {
  const cwd = mkdtempSync(join(bench.scratch, "variants-"));
  const root = join(cwd, "main.mjs");
  const specifierOf = (folder: string): string => `npm:${packageJsonIn(folder).name}@${packageJsonIn(folder).version}`;
  writeFileSync(root, folders.map((folder) => `import(${JSON.stringify(specifierOf(folder))});\n`).join(""));
  writeFileSync(join(cwd, "deno.json"), '{ "lock": false }');
  if (existsSync(join(bench.home, ".npmrc"))) copyFileSync(join(bench.home, ".npmrc"), join(cwd, ".npmrc"));
  const call = { cwd, place, flags: [] };
  const graph = await loadDenoGraph(root, call);
  await installFor(root, forPlatform(call, platform));

  const fetched = fetchedPackages(graph, (path) => path);
  const isFetched = new Set([...graph.packages.keys()].map((id) => fetched.folderOf(id)));
  return {
    ownsNested: (folder) => isFetched.has(folder),
    dependenciesOf(folder) {
      if (isFetched.has(folder)) return fetched.dependenciesOf(folder);
      const own = INSTALLED.dependenciesOf(folder);
      const id = folders.includes(folder) && graph.resolve(graph.root.specifier, specifierOf(folder))?.npmPackage;
      const twin = id && fetched.folderOf(id);
      if (!twin) return own;
      const kept = own.filter((found) => found.folder && !isPlatformSpecific(packageJsonIn(found.folder)));
      return [
        ...kept,
        ...fetched
          .dependenciesOf(twin)
          .filter(({ name, optional }) => optional && !kept.some((other) => other.name === name)),
      ];
    },
  };
}
