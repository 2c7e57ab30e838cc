import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { readJsonFile, relativePosix } from "../files/files.ts";
import type { DenoSetup } from "../project/deno-config.ts";
import { packageJsonIn } from "../project/package-json.ts";
import { DENO_CONFIGS } from "../project/project.ts";
import { packageNameIn } from "./declared-packages.ts";
import type { Resolution, Workbench } from "./resolution.ts";

interface ImportMap {
  readonly imports?: object;
  readonly importMap?: string;
}

/** The folders of the workspace's npm packages, by name. */
export function membersOf({ files, home }: DenoSetup): Map<string | undefined, string> {
  const folders = files.filter((path) => basename(path) === "package.json").map((path) => dirname(path));
  return new Map(folders.filter((folder) => folder !== home).map((folder) => [packageJsonIn(folder).name, folder]));
}

/**
 * Beside a node_modules folder, Deno finds an npm workspace's members through links in it, and links cannot be shipped.
 * So what each import of a member led to is added to the shipped import map.
 */
export function replaceWorkspaceLinks({ setup, stage, home }: Workbench, { imports }: Resolution): void {
  const members = membersOf(setup);
  const links = imports.filter(({ specifier, file }) => file && members.has(packageNameIn(specifier)));
  if (links.length === 0) return;

  const read = (path: string): ImportMap => (existsSync(path) ? (readJsonFile(path) as ImportMap) : {});
  const config =
    DENO_CONFIGS.map((name) => join(home, name)).find((path) => existsSync(path)) ?? join(home, "deno.json");
  const { importMap, imports: inline } = read(config);
  const path = importMap && !inline ? join(home, importMap) : config;
  const entries = links.map(({ specifier, file = "" }) => {
    const parts = relativePosix(dirname(path), file).split("/");
    return [specifier, `./${parts.map((part) => part.replace(/[%#?]/g, encodeURIComponent)).join("/")}`] as const;
  });
  const map = read(path);
  writeFileSync(
    stage.pathOf(path),
    JSON.stringify({ ...map, imports: { ...Object.fromEntries(entries.sort()), ...map.imports } }, null, 2),
  );
}
