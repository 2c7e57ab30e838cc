import { existsSync } from "node:fs";
import { join } from "node:path";
import { readJsonFile } from "../files/files.ts";

type Ranges = Readonly<Record<string, string>>;

export interface PackageJson {
  readonly name?: string;
  readonly version?: string;
  readonly type?: string;
  readonly main?: string;
  readonly dependencies?: Ranges;
  readonly devDependencies?: Ranges;
  readonly optionalDependencies?: Ranges;
  readonly peerDependencies?: Ranges;
  readonly peerDependenciesMeta?: Readonly<Record<string, { readonly optional?: boolean }>>;
  readonly os?: string | readonly string[];
  readonly cpu?: string | readonly string[];
  readonly libc?: string | readonly string[];
  readonly napi?: unknown;
}

export function packageJsonIn(folder: string): PackageJson {
  const path = join(folder, "package.json");
  return existsSync(path) ? (readJsonFile(path) as PackageJson) : {};
}
