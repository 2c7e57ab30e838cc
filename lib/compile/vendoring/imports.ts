import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { isFile } from "../files/files.ts";
import type { DenoGraph, GraphModule } from "../packaging/deno-graph.ts";
import { isHidden } from "../packaging/never-shipped.ts";
import { packageJsonIn } from "../project/package-json.ts";
import { MODULE_FILE } from "../source/syntax.ts";
import type { OwnModules } from "./own-modules.ts";

/** How much the app needs something: to load at all, when some code of its runs, or perhaps never. */
export type Need = "always" | "on demand" | "perhaps";

/** One import of code, as Deno resolved it. */
export interface Import {
  /** The user's path, or a URL. Unset for the entry. */
  readonly importer?: string;
  readonly line?: number;
  readonly specifier: string;
  /** What the specifier became by the import map, before any version was chosen. */
  readonly mapped: string;
  readonly target: GraphModule;
  /** The user's path of the target, if it is a file of the app's own. */
  readonly file?: string;
  readonly need: Need;
}

export function isInPackage(url: string): boolean {
  return url.startsWith("file:") && url.includes("/node_modules/");
}

/**
 * Lists the imports that the entry leads to, and adds the user's files among them to `own`. With `listsOthers`, the
 * graph's root is not the entry, but a list of the entry and of other modules.
 */
export function followImports(
  graph: DenoGraph,
  own: OwnModules,
  { listsOthers, toUserPath }: { listsOthers: boolean; toUserPath: (path: string) => string | undefined },
): Import[] {
  const fileOf = ({ specifier }: GraphModule): string | undefined =>
    specifier.startsWith("file:") && !isInPackage(specifier) ? toUserPath(fileURLToPath(specifier)) : undefined;
  const importsOf = (module: GraphModule, need: Need, importer?: string): Import[] =>
    (module.dependencies ?? []).flatMap((dependency) => {
      const { specifier, isDynamic, code } = dependency;
      const target = graph.targetOf(dependency);
      const later = importer === undefined || need === "perhaps" ? "perhaps" : "on demand";
      const [line, mapped] = [code?.span && code.span.start.line + 1, code?.specifier ?? specifier];
      return target
        ? { importer, line, specifier, mapped, target, file: fileOf(target), need: isDynamic ? later : need }
        : [];
    });

  const { root } = graph;
  const first: Import = {
    specifier: root.specifier,
    mapped: root.specifier,
    target: root,
    file: fileOf(root),
    need: "always",
  };
  const pending = listsOthers ? importsOf(root, "always") : [first];
  const [found, seen] = [[] as Import[], new Set<GraphModule>()];
  // The most needed come first, so that a module is followed as needed as it is.
  for (const need of ["always", "on demand", "perhaps"]) {
    for (const next of pending) {
      if (next.need !== need || isHiddenMatch(next, own)) continue;
      const { file, target } = next;
      const refused = file !== undefined && isFile(file) && own.isSecret(file);
      found.push(refused ? { ...next, target: { specifier: target.specifier, error: NEVER_SHIPPED } } : next);
      if (refused || seen.has(target)) continue;
      seen.add(target);
      if (file && isFile(file)) own.add(file, target.dependencies !== undefined || undefined);
      if (target.error) for (const path of candidatesFor(target, toUserPath)) if (!own.isSecret(path)) own.add(path);
      pending.push(...importsOf(target, next.need, file ?? target.specifier));
    }
  }
  return found;
}

/** The user's files that a failed import may have meant, since Deno resolves some by what exists. */
function candidatesFor(
  { specifier, error = "" }: GraphModule,
  toUserPath: (path: string) => string | undefined,
): string[] {
  const url = specifier.startsWith("file:") ? specifier : /Cannot find module '(file:[^']+)'/.exec(error)?.[1];
  const path = url && !isInPackage(url) && toUserPath(fileURLToPath(url));
  if (!path) return [];
  const { main } = basename(path) === "index.js" ? packageJsonIn(dirname(path)) : {};
  const named = main ? [join(dirname(path), main), join(dirname(path), main, "index")] : [];
  const stems = [...named, path, path.replace(/\.[cm]?jsx?$/, ""), join(path, "index")];
  const endings = ["", ".ts", ".js", ".tsx", ".jsx", ".mts", ".mjs"];
  return stems
    .flatMap((stem) => endings.map((ending) => stem + ending))
    .filter((found) => MODULE_FILE.test(found) && isFile(found));
}

export const NEVER_SHIPPED = "an env file is never shipped. Read its variables from the environment";

/** Deno expands import(`./tasks/${name}`) to hidden files too. Only an import that names such a file takes it along. */
function isHiddenMatch({ importer, specifier, file }: Import, own: OwnModules): boolean {
  const facts = importer === undefined ? undefined : own.facts.get(importer);
  return Boolean(facts && importer && file && !facts.strings.has(specifier) && isHidden(dirname(importer), file));
}
