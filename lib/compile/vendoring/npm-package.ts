import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { DenoGraph } from "../packaging/deno-graph.ts";
import { packageJsonIn, type PackageJson } from "../project/package-json.ts";

export interface Dependency {
  /** What it is required as. */
  readonly name: string;
  /** Unset if it has not been fetched, as one for another platform is not. */
  readonly folder?: string;
  readonly optional: boolean;
}

/** Where npm packages are on this machine. A package is known by its real folder. */
export interface PackageSource {
  dependenciesOf(folder: string): Dependency[];
  /** Whether a `node_modules` within this package came in its tarball. */
  ownsNested(folder: string): boolean;
}

export function isPlatformSpecific({ os, cpu, libc }: PackageJson): boolean {
  return [os, cpu, libc].some((list) => list?.length);
}

/** Of a version, or of the first in a range. NaN if there is none. */
function majorOf(range: string): number {
  return parseInt(range.replace(/^[\^~>=v ]+/, ""));
}

function isOptional(json: PackageJson, name: string): boolean {
  const isPeer = json.peerDependenciesMeta?.[name]?.optional === true && !json.dependencies?.[name];
  return isPeer || json.optionalDependencies?.[name] !== undefined;
}

/** The real folder of the package that a name means in a folder, by Node's rule. */
export function findInstalled(from: string, name: string): string | undefined {
  const path = join(from, "node_modules", name);
  if (existsSync(path)) return realpathSync(path);
  return from === dirname(from) ? undefined : findInstalled(dirname(from), name);
}

/** The folder of the installed package that a file is in. */
export function packageAround(path: string): string {
  const parent = dirname(path);
  const isTop = basename(basename(parent).startsWith("@") ? dirname(parent) : parent) === "node_modules";
  return isTop || parent === path ? path : packageAround(parent);
}

/** The user's own `node_modules`, by any package manager, with whatever has been patched or generated in it. */
export const INSTALLED: PackageSource = {
  ownsNested: () => false,
  dependenciesOf(folder) {
    const json = packageJsonIn(folder);
    const names = Object.keys({ ...json.dependencies, ...json.optionalDependencies, ...json.peerDependencies });
    // Prisma generates its client into this folder, which no package.json names.
    if (json.name === "@prisma/client") names.push(".prisma");
    const all = names.map((name) => ({ name, folder: findInstalled(folder, name), optional: isOptional(json, name) }));
    // Beside a binary for one platform, the optional packages that are absent are those for the others.
    const hasVariants =
      json.napi ||
      all.some((found) => found.optional && found.folder && isPlatformSpecific(packageJsonIn(found.folder)));
    return all.filter((found) => found.folder || (hasVariants && json.optionalDependencies?.[found.name]));
  },
};

/** What Deno has fetched. `locate` gives the folder in which to look for one that the graph names. */
export function fetchedPackages(
  graph: DenoGraph,
  locate: (localPath: string) => string,
): PackageSource & { folderOf(id: string): string | undefined } {
  const folderOf = (id: string): string | undefined => {
    const path = locate(graph.packages.get(id)?.localPath ?? "");
    return existsSync(join(path, "package.json")) ? realpathSync(path) : undefined;
  };
  const byFolder = new Map([...graph.packages.values()].map((found) => [folderOf(found.id), found]));
  return {
    folderOf,
    ownsNested: () => true,
    dependenciesOf(folder) {
      const json = packageJsonIn(folder);
      const ranges = Object.entries({ ...json.peerDependencies, ...json.dependencies, ...json.optionalDependencies });
      const resolved = (byFolder.get(folder)?.dependencies ?? []).flatMap((id) => graph.packages.get(id) ?? []);
      return ranges.flatMap(([name, range]) => {
        const [, realName = name, wanted = range] = /^npm:(@?[^@]+)@?(.*)/.exec(range) ?? [];
        // One package can be there in two versions, one of them under an alias.
        const versions = resolved.filter((found) => found.name === realName);
        const found = versions.find(({ version }) => majorOf(version) === majorOf(wanted)) ?? versions[0];
        return found ? { name, folder: folderOf(found.id), optional: isOptional(json, name) } : [];
      });
    },
  };
}
