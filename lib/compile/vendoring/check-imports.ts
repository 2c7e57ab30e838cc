import { dirname } from "node:path";
import { DenoCronError } from "../../model/messages/errors.ts";
import { findUp } from "../files/files.ts";
import { DenoRefusal, installFor } from "../packaging/deno-graph.ts";
import { packageJsonIn } from "../project/package-json.ts";
import { packageNameIn } from "./declared-packages.ts";
import type { Import } from "./imports.ts";
import { describeCommonJsName, describeFailure, isFetchFailure, NeedsBundle } from "./refusal.ts";
import type { Resolution, Workbench } from "./resolution.ts";
import { installedFolderOf } from "./wanted-packages.ts";

/** Throws if the app cannot load. Returns what Deno would refuse only once some code runs. */
export async function checkImports(bench: Workbench, { imports, fetch }: Resolution): Promise<string[]> {
  const failed = imports
    .map((one) => withPortability(one))
    .filter(({ target }) => target.error)
    // Deno's graph reads a require() by the rules of import, and its loader does not.
    .filter(
      ({ importer = "", specifier, need }) =>
        need === "always" || !bench.own.facts.get(importer)?.required.includes(specifier),
    );
  const fatal = failed.filter(({ need }) => need === "always");
  const problems = [...new Set(fatal.map((one) => describeFailure(bench, one)))];
  if (fetch && fatal.some(isFetchFailure)) throw new DenoCronError((await realReason(bench, fatal, fetch)) ?? problems);
  if (fatal.length > 0) throw new NeedsBundle(problems, `Deno alone cannot load it (${problems[0]})`);

  const loaded = new Set(imports.flatMap(({ file, need }) => (need !== "perhaps" && file) || []));
  const withCommonJsNames = [...bench.own.facts].filter(
    ([path, facts]) => facts.commonJsName && loaded.has(path) && !isCommonJs(path),
  );
  return [
    ...failed
      .filter((one) => one.need === "on demand" && !isFetchFailure(one))
      .map((one) => describeFailure(bench, one)),
    ...withCommonJsNames.map(([, facts]) => describeCommonJsName(bench, facts)),
  ];
}

/** A file that is imported by its whole path is not at that path on AWS. */
function withPortability(one: Import): Import {
  const { target, file, specifier } = one;
  const byPath = /^(\.|\/|file:)/.test(specifier);
  if (target.error || file || !target.specifier.startsWith("file:") || (!byPath && installedFolderOf(one))) return one;
  if (specifier.startsWith(".") && installedFolderOf(one)) return one;
  return { ...one, target: { ...target, error: "it is named by an absolute path, which differs on AWS" } };
}

function isCommonJs(path: string): boolean {
  const manifest = /\.[cm][jt]s$/.test(path) ? undefined : findUp(dirname(path), ["package.json"]);
  return /\.c[jt]s$/.test(path) || (manifest !== undefined && packageJsonIn(dirname(manifest)).type === "commonjs");
}

/** Deno's graph leaves out why a download failed, and blames every npm package for one. An install does neither. */
async function realReason(
  bench: Workbench,
  failed: readonly Import[],
  { root, call }: NonNullable<Resolution["fetch"]>,
): Promise<string | undefined> {
  const error = await installFor(root, call).catch((thrown: unknown) => thrown);
  if (!(error instanceof DenoRefusal)) return undefined;
  // The first line names the module, and the last of the causes below it is the root one.
  const lines = error.reason.split("\n").filter((line) => !/^\s*(at |$)/.test(line));
  const said = [...new Set([lines[0], lines.at(-1)])].map((line = "") => line.replace(/^\s*\d+: |\.$/g, "")).join(": ");
  const names = ({ mapped }: Import): boolean =>
    said.includes(`'${packageNameIn(mapped.slice("npm:".length)).replace(/(?<=.)@.*/, "")}`);
  const culprit =
    failed.find((one) => names(one) || error.reason.includes(one.target.specifier)) ?? failed.find(isFetchFailure);
  return culprit && describeFailure(bench, { ...culprit, target: { ...culprit.target, error: said } });
}
