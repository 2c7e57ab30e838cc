import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { packageJsonIn } from "../project/package-json.ts";
import type { Source } from "./resolver.ts";

/** A package whose code looks for files beside itself. */
export interface PackageFiles {
  readonly directory: string;
  /** Its place below the app's root at run time. */
  readonly location: string;
}

/** The npm package that a module is part of. */
export function packageOf({ location, file }: Source): (PackageFiles & { name: string }) | undefined {
  const [, root, name, within] = /^((?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+))\/(.*)$/.exec(location) ?? [];
  if (!root || !name || !within || !file) return undefined;
  return { name, location: root, directory: join(file, ...within.split(posix.sep).map(() => "..")) };
}

/** Whether a package is built around a compiled binary, which would be this machine's and not Lambda's. */
export function isNative(directory: string): boolean {
  if (["binding.gyp", "prebuilds"].some((name) => existsSync(join(directory, name)))) return true;
  const { main, napi, optionalDependencies = {} } = packageJsonIn(directory);
  return (
    napi !== undefined ||
    String(main).endsWith(".node") ||
    Object.keys(optionalDependencies).some((name) => /linux-(x64|arm64)/.test(name))
  );
}
