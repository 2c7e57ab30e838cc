import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { DenoCronError } from "../../model/messages/errors.ts";
import { findUp, readJsonFile, shownPath } from "../files/files.ts";
import { SETTINGS_FILE } from "../settings/file.ts";
import type { EntrySettings, Settings } from "../settings/settings.ts";

export const DENO_CONFIGS = ["deno.json", "deno.jsonc"];
export const PROJECT_CONFIGS = [...DENO_CONFIGS, "package.json"];
export const ROOT_MARKERS = [...PROJECT_CONFIGS, SETTINGS_FILE, ".git"];

/** Both paths are real and absolute. */
export interface Project {
  readonly entry: string;
  readonly root: string;
}

export function findProject(settings: EntrySettings): Project {
  if (!existsSync(settings.entry))
    throw new DenoCronError(`${shownPath(settings.entry)}: there is no such file. Check the path.`);
  return { entry: realpathSync(settings.entry), root: findRoot(settings) };
}

/** The nearest project folder above the entry or, with no entry, above the working directory. */
export function findRoot({ entry, root }: Settings): string {
  if (root && !isDirectory(root))
    throw new DenoCronError(`${shownPath(root)}: there is no such folder. Check the root setting.`);
  if (root) return realpathSync(root);
  const start = entry && existsSync(entry) ? dirname(realpathSync(entry)) : process.cwd();
  const marker = findUp(start, ROOT_MARKERS);
  return marker ? dirname(marker) : start;
}

export function isCronYaml(path: string): boolean {
  return /\.ya?ml$/i.test(path);
}

export function isDirectory(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** The name in the project's deno.json or package.json, or else its folder's. */
export function projectName(root: string): string {
  const paths = PROJECT_CONFIGS.map((name) => join(root, name)).filter((path) => existsSync(path));
  const names = paths.map((path) => (readJsonFile(path) as { name?: unknown }).name);
  return names.find((name): name is string => typeof name === "string" && name !== "") ?? basename(root);
}

export function appOf(settings: Settings): string {
  return settings.app ?? projectName(findRoot(settings));
}

/** `file:line` for messages, from a location that is relative to the root or is a URL. */
export function shownPlace({ root }: Project, position: { file: string; line?: number }): string {
  const file = /^(https?|data):/.test(position.file) ? position.file : shownPath(join(root, position.file));
  return position.line ? `${file}:${position.line}` : file;
}
