import { basename, dirname } from "node:path";
import { findUp } from "../files/files.ts";
import { packageJsonIn } from "../project/package-json.ts";
import type { OwnModules } from "./own-modules.ts";
import type { Stage } from "./stage.ts";

/** Installed beside an app to deploy it. */
const TOOLS = /^(deno-cron-aws|deno|aws-cdk(-lib)?|constructs|@types\/.*)$/;

export interface Declared {
  readonly name: string;
  /** The folder of its package.json. */
  readonly declaredIn: string;
  /** Whether a string in the app's code has its name. */
  readonly isNamed: boolean;
}

/** The packages that the app's package.json files promise it. Any of them may be loaded by a name that is computed. */
export function declaredPackages({ stage, own }: { stage: Stage; own: OwnModules }): Declared[] {
  const folders = new Set([...own.facts.keys()].map((path) => dirname(path)));
  const used = new Set([...folders].map((folder) => findUp(folder, ["package.json"])));
  const named = new Set([...own.facts.values()].flatMap(({ strings }) => [...strings].map(packageNameIn)));
  return [...stage.files]
    .filter((path) => basename(path) === "package.json" && used.has(path))
    .flatMap((path) => {
      const declaredIn = dirname(path);
      const { dependencies, optionalDependencies, devDependencies = {} } = packageJsonIn(declaredIn);
      const tools = Object.entries(devDependencies).filter(([name]) => named.has(name));
      return [...tools, ...Object.entries({ ...dependencies, ...optionalDependencies })]
        .filter(([name]) => !TOOLS.test(name))
        .map(([name]) => ({ name, declaredIn, isNamed: named.has(name) }));
    });
}

/** `@scope/name` of `@scope/name/sub`. */
export function packageNameIn(specifier: string): string {
  return specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
}
