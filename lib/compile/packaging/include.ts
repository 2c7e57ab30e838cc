import { dirname, resolve } from "node:path";
import { escapePath, globSync } from "tinyglobby";
import { DenoCronError } from "../../model/messages/errors.ts";
import { quote } from "../../model/messages/text.ts";
import { isInside, shownPath } from "../files/files.ts";
import type { Project } from "../project/project.ts";
import type { Settings } from "../settings/settings.ts";
import { UNKNOWN } from "../source/paths.ts";
import { MODULE_FILE } from "../source/syntax.ts";
import { secretFileTest } from "./never-shipped.ts";
import { isBuildOutput } from "./output.ts";

const NEVER = ["**/.git", "**/.git/**", "**/.deno-cron-aws/**", "**/cdk.out/**"];

/** The files that the `include` setting names. They may be anywhere in the root, or in a `workspace` around it. */
export function includedFiles(project: Project, settings: Settings, workspace = project.root): string[] {
  const patterns = settings.include ?? [];
  const exclusions = patterns.filter((pattern) => pattern.startsWith("!"));
  const isSecret = secretFileTest(settings);
  return patterns
    .filter((pattern) => !exclusions.includes(pattern))
    .flatMap((pattern) => matches(pattern, exclusions, project, workspace, isSecret).map((path) => resolve(path)));
}

function matches(
  pattern: string,
  exclusions: string[],
  { root }: Project,
  workspace: string,
  isSecret: (path: string) => boolean,
): string[] {
  const ignore = [...NEVER, ...(pattern.includes("node_modules") ? [] : ["**/node_modules/**"])];
  // Hidden files, such as .netrc, tend to hold credentials. A pattern matches them only if it spells out the dot.
  const from = (cwd: string): string[] => globSync([pattern, ...exclusions], { cwd, absolute: true, ignore });
  const fromRoot = from(root);
  const found =
    fromRoot.length > 0 || (!isInside(process.cwd(), root) && !isInside(root, process.cwd()))
      ? fromRoot
      : from(process.cwd());

  const outside = found.find((path) => !isInside(root, path) && !isInside(workspace, path));
  if (outside) {
    throw new DenoCronError(
      `--include ${quote(pattern)}: ${shownPath(outside)} is outside the app's root, ${root}. Set --root to a folder that holds both.`,
    );
  }
  const shipped = found.filter((path) => !isSecret(path) && !isInBuild(dirname(resolve(path)), [root, workspace]));
  if (shipped.length > 0) return shipped;
  const cause =
    found.length > 0
      ? "matches only files that are never shipped, such as .env. Keep such values in secrets"
      : `matches no file in ${root}. Check the pattern`;
  throw new DenoCronError(`--include ${quote(pattern)} ${cause}.`);
}

/** An earlier build's output would otherwise be shipped within each later one. */
function isInBuild(directory: string, tops: readonly string[]): boolean {
  return !tops.includes(directory) && (isBuildOutput(directory) || isInBuild(dirname(directory), tops));
}

/**
 * The user's files that a path with unknown parts may name, in a stable order. As in a bundle, a part that follows a
 * slash may span folders. No part stands for a hidden name, and only a path that spells out its ending finds data.
 */
export function filesMatching(root: string, path: string): string[] {
  if (!path.includes(UNKNOWN)) return [resolve(root, path)];
  const start = path.lastIndexOf("/", path.indexOf(UNKNOWN)) + 1;
  const cwd = resolve(root, path.slice(0, start));
  const glob = path
    .slice(start)
    .split(new RegExp(`${UNKNOWN}+`))
    .map((text) => escapePath(text))
    .reduce((before, text) => before + (/(^|\/)$/.test(before) ? "**/*" : "*") + text);
  const ignore = [...NEVER, "**/node_modules/**", ...(cwd === root ? ["vendor/**"] : [])];
  return globSync(glob, { cwd, ignore, expandDirectories: false })
    .sort()
    .map((name) => resolve(cwd, name))
    .filter((found) => MODULE_FILE.test(found) || /\.(json|wasm)$/.test(path))
    .filter((found) => !isInside(cwd, found) || !isInBuild(dirname(found), [cwd]));
}
