import { existsSync, statSync } from "node:fs";
import { basename, extname, join, resolve } from "node:path";
import { readJsonFile } from "../../compile/files/files.ts";
import { PROJECT_CONFIGS } from "../../compile/project/project.ts";

const NAMES = ["main", "server", "app", "index", "mod", "cron"];
const EXTENSIONS = ["ts", "tsx", "js", "jsx", "mjs"];

interface Config {
  readonly deploy?: { readonly entrypoint?: unknown; readonly runtime?: { readonly entrypoint?: unknown } };
  readonly main?: unknown;
  readonly tasks?: { readonly start?: unknown };
  readonly scripts?: { readonly start?: unknown };
}

/** The modules that may be an app's entry: those that its configuration names, and then those with a usual name. */
export function likelyEntries(root: string): string[] {
  const configs = PROJECT_CONFIGS.map((name) => join(root, name)).flatMap((path) =>
    existsSync(path) ? (readJsonFile(path) as Config) : [],
  );
  const named = configs.flatMap(({ deploy, main }) => [deploy?.runtime?.entrypoint, deploy?.entrypoint, main]);
  const usual = ["", "src/"].flatMap((folder) =>
    NAMES.flatMap((name) => EXTENSIONS.map((extension) => `${folder}${name}.${extension}`)),
  );
  const started = configs
    .flatMap(({ tasks, scripts }) => [tasks?.start, scripts?.start])
    .flatMap((command) => (typeof command === "string" ? command.split(/\s+/) : []))
    // Fresh's dev.ts starts a server for development.
    .filter((word) => EXTENSIONS.includes(extname(word).slice(1)) && basename(word) !== "dev.ts");
  const paths = [...named, ...started, ...usual].flatMap((path) =>
    typeof path === "string" ? resolve(root, path) : [],
  );
  return [...new Set(paths)].filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}
