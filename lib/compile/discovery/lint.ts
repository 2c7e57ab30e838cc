import { existsSync, readFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import type { Runtime } from "../../model/manifest/manifest.ts";
import { quote } from "../../model/messages/text.ts";
import { DENO_API_ON_NODE, notOnNode } from "../../model/protocol/node-api.ts";
import { openBuiltApp } from "../../runtime/disk/built-app.ts";
import type { Position } from "../../runtime/runner/source-mapper.ts";
import type { BundledApp } from "../bundler/bundler.ts";
import { relativePosix } from "../files/files.ts";
import { filesMatching } from "../packaging/include.ts";
import { isSecretByName } from "../packaging/never-shipped.ts";
import type { PackagedApp } from "../packaging/packaged-app.ts";
import { shownPlace, type Project } from "../project/project.ts";
import { factsOf, type Facts } from "../source/facts.ts";
import { UNKNOWN } from "../source/paths.ts";
import { decodeSource } from "../source/syntax.ts";

// Handlers do not run during a build, so what will go wrong in them has to be seen in their code.

export function unavailableApis(app: BundledApp, project: Project, runtime: Runtime): string[] {
  if (runtime === "deno") return [];
  return app.modules
    .flatMap(({ denoCalls }) => denoCalls)
    .filter(({ name }) => !DENO_API_ON_NODE.includes(name) && app.denoMembers.has(name))
    .map(({ name, file, from: [line] }) => `${shownPlace(project, { file, line })}: ${notOnNode(name)}`);
}

/** For the files that the app names and that are not shipped, and those that it writes beside its code. */
export function fileWarnings({ modules }: PackagedApp, project: Project, appDir: string): string[] {
  const { cwd } = openBuiltApp(appDir);
  return byFile(modules).flatMap(({ file, paths }) =>
    paths.flatMap(({ path, line, use }) => {
      const text = use === "written" ? writesBesideCode(path) : isUnshipped(path, project, cwd) && notShipped(path);
      return text ? `${shownPlace(project, { file, line })}: ${text}` : [];
    }),
  );
}

export function unshippedPaths({ modules }: PackagedApp, project: Project, appDir: string): string[] {
  const { cwd } = openBuiltApp(appDir);
  const read = modules.flatMap(({ paths }) => paths.flatMap(({ path, use }) => (use === "written" ? [] : path)));
  return read.filter((path) => isUnshipped(path, project, cwd));
}

/** Whether a path from the app's root exists in the source, and not below the build's working directory. */
export function isUnshipped(path: string, { root }: Project, cwd: string): boolean {
  return !isAbsolute(path) && !isSecretByName(path) && existsSync(join(root, path)) && !existsSync(join(cwd, path));
}

export function notShipped(path: string): string {
  return `the app reads ${quote(path)}, which is not shipped. Add --include ${quote(path)}.`;
}

function writesBesideCode(path: string): string {
  return `the app writes to ${quote(path)}, in its own folder, which is read-only on AWS. Write to Deno.makeTempDir(), or keep the data in Deno KV.`;
}

/** `ran` holds every frame of the calls of `Deno.cron` that were made. */
export function idleCronCalls({ modules }: PackagedApp, project: Project, ran: readonly Position[]): string[] {
  const places = new Set(ran.map(({ file, line }) => `${file}:${line}`));
  return byFile(modules)
    .flatMap(({ denoCalls }) => denoCalls)
    .filter(({ name, file, from: [line] }) => name === "cron" && !places.has(`${file}:${line}`))
    .map(
      ({ file, from: [line] }) =>
        `${shownPlace(project, { file, line })}: this Deno.cron() call did not run while the app loaded, so its job is never deployed. ` +
        `If it depends on a variable, give the build that with --env-file. If it is in a request handler or in a job, move it to the top level, and await there whatever it waits for.`,
    );
}

/** For an app that finds its modules as it runs, as with a glob: it finds none that is not shipped, and does not fail. */
export function unshippedJobs({ modules }: PackagedApp, project: Project): string[] {
  const importer = byFile(modules).find(({ loads }) => loads.openImport);
  if (!importer) return [];
  const shipped = new Set(modules.map(({ file }) => file));
  const [first, ...others] = filesMatching(project.root, UNKNOWN).flatMap((path) => {
    const file = relativePosix(project.root, path);
    const text = shipped.has(file) ? "" : decodeSource(readFileSync(path));
    return text.includes("cron") && factsOf(file, text).denoCalls.some(({ name }) => name === "cron") ? file : [];
  });
  if (!first) return [];
  const place = shownPlace(project, { file: importer.file, line: importer.loads.openImport });
  const more = others.length > 0 ? ` (and ${others.length} more, such as ${quote(others[0] ?? "")})` : "";
  return [
    `${place}: this imports a computed name, and ${quote(first)}${more} calls Deno.cron() but is not shipped, so its jobs are never deployed. ` +
      `If the app loads it, import it by name or add --include ${quote(first)}.`,
  ];
}

export function storageWarnings({ modules }: PackagedApp, project: Project): string[] {
  return byFile(modules).flatMap(({ file, storage }) =>
    [...storage].map(
      ([name, line]) =>
        `${shownPlace(project, { file, line })}: what the app puts in ${name} does not last from one attempt to the next. Keep it in Deno KV.`,
    ),
  );
}

/** By the names under which Deno, Hono, Oak and the package ws offer them. */
export function webSocketWarnings({ modules }: PackagedApp, project: Project): string[] {
  return byFile(modules)
    .filter(({ names }) => ["upgradeWebSocket", "isUpgradable", "WebSocketServer"].some((name) => names.has(name)))
    .map(({ file, denoCalls }) => {
      const line = denoCalls.find(({ name }) => name === "upgradeWebSocket")?.from[0];
      return `${shownPlace(project, { file, line })}: a Web Function takes no WebSockets, so a request for one gets 501. Use server-sent events or polling.`;
    });
}

function byFile(modules: readonly Facts[]): Facts[] {
  return modules.toSorted((a, b) => (a.file < b.file ? -1 : 1));
}
