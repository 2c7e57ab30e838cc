import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { SERVER_DIR, type ServerFacts } from "../../model/manifest/manifest.ts";
import { openBuiltApp } from "../../runtime/disk/built-app.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import type { BuildContext } from "../discovery/discover.ts";
import { shownPath } from "../files/files.ts";
import type { Project } from "../project/project.ts";
import type { Settings } from "../settings/settings.ts";
import { vendorApp } from "../vendoring/vendor-app.ts";
import { freshVersion } from "./fresh.ts";
import type { ModuleBuild } from "./package-and-discover.ts";

export interface Serving {
  /** Set if the server is to be hosted. */
  readonly server?: ServerFacts;
  readonly problem?: string;
  /** For a build that goes to AWS. */
  readonly warnings: readonly string[];
}

export function hasServer(project: Project, module: ModuleBuild | undefined): boolean {
  return module !== undefined && (Boolean(module.ports?.length || module.listens) || freshVersion(project) === 2);
}

/** What becomes of the app's server, by the `serve` setting and by what the app started while it loaded. */
export function servingOf({ serve }: Settings, project: Project, module: ModuleBuild | undefined): Serving {
  const { ports = [], entryPort, listens, serves, kv, webSockets = [] } = module ?? {};
  const place = shownPath(project.entry);
  if (!serve) return { warnings: hasServer(project, module) && serve === undefined ? [staysBehind(place, kv)] : [] };
  if (serves) return { server: { hasOthers: ports.length > 1 || undefined, entryPort }, warnings: webSockets };
  const cause =
    ports.length > 1
      ? `the app starts servers on the ports ${ports.join(", ")}, and it is not clear which to serve. Start only that one from the entry, and the others from modules that it imports.`
      : listens
        ? "the app takes connections with Deno.listen(), which cannot be served. Use Deno.serve(), or set --no-serve."
        : "--serve is set, but the app starts no server while it loads. Call Deno.serve() at the top level, export default { fetch }, or set --no-serve.";
  return { problem: `${place}: ${cause}`, warnings: [] };
}

export function staysBehind(place: string, usesKv: boolean | undefined): string {
  const split = usesKv
    ? " Its Deno KV data would be split: the jobs get a table on AWS, which a server elsewhere does not see."
    : "";
  return `${place}: the app has a server, which stays behind: only its jobs go to AWS.${split} Add --serve to host it too, or --no-serve to silence this.`;
}

export function domainWarnings({ domain, serve }: Settings): string[] {
  return domain && serve === undefined
    ? [`The domain ${domain} is not set up, because no server is hosted. Add --serve, or --no-serve to silence this.`]
    : [];
}

/** A Web Function is always arm64. If the jobs' addons are for x86_64, the server gets the app again with its own. */
export async function addServerBinaries({ appDir, project, settings }: BuildContext): Promise<void> {
  if (openBuiltApp(appDir).layout?.architecture !== "x86_64") return;
  using scratch = scratchDirectory();
  const serverDir = join(appDir, SERVER_DIR);
  mkdirSync(serverDir);
  await vendorApp({
    project,
    settings: { ...settings, architecture: "arm64" },
    appDir: serverDir,
    scratch: scratch.path,
    words: [],
  });
}
