import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { findUp, isInside } from "../files/files.ts";
import { packageJsonIn } from "../project/package-json.ts";
import { declaredPackages, packageNameIn } from "./declared-packages.ts";
import { isInPackage, type Import } from "./imports.ts";
import type { Wanted } from "./node-modules.ts";
import { findInstalled, packageAround } from "./npm-package.ts";
import type { Workbench } from "./resolution.ts";
import { membersOf } from "./workspace-links.ts";

export interface WantedBy extends Wanted {
  /** Unset for a package that is only declared. */
  readonly by?: Import;
  /** Whether no code names it. */
  readonly isSpare: boolean;
}

/** The npm packages that the app asks for. `folderOf` finds one that Deno fetched, and is unset for the user's own. */
export function wantedPackages(
  bench: Workbench,
  imports: readonly Import[],
  folderOf?: (id: string) => string | undefined,
): WantedBy[] {
  const declared = declaredPackages(bench);
  const imported = imports.flatMap((by): WantedBy | [] => {
    const folder = folderOf ? by.target.npmPackage && folderOf(by.target.npmPackage) : installedFolderOf(by);
    if (!folder) return [];
    const name = packageNameIn(by.specifier);
    const mapped = by.mapped.startsWith("npm:") ? by.mapped : (bench.setup.imports[name] ?? by.specifier);
    const manifest =
      !/^(https?|data):/.test(by.importer ?? "") &&
      findUp(dirname(by.importer ?? bench.project.entry), ["package.json"]);
    const isSpare = by.need === "perhaps" && declared.some((other) => other.name === name && !other.isNamed);
    if (
      manifest &&
      !/^(npm:|#)/.test(by.specifier) &&
      !(name in bench.setup.imports) &&
      bench.stage.files.has(manifest)
    )
      return { by, folder, isSpare, name, declaredIn: dirname(manifest) };
    const [, tag] = /^npm:\/?@?[^@]+@((?![vxX]\b|v\d)[a-zA-Z][\w.-]*)/.exec(mapped) ?? [];
    return { by, folder, isSpare, tag, name: packageJsonIn(folder).name ?? name };
  });
  if (folderOf) return imported;
  const members = membersOf(bench.setup);
  const required = new Set([...bench.own.facts.values()].flatMap((facts) => facts.required.map(packageNameIn)));
  return [
    ...imported,
    ...declared.flatMap(({ name, declaredIn, isNamed }) => {
      const folder = findInstalled(declaredIn, name);
      // A member's modules are shipped in its own folder, where only `require` does not look.
      const isMember = members.get(name) === folder && !required.has(name);
      return folder && !isMember ? { name, folder, declaredIn, isSpare: !isNamed } : [];
    }),
  ];
}

/** Also for a package that is a link to a folder elsewhere, as `file:` makes. */
export function installedFolderOf({ importer, specifier, target, file }: Import): string | undefined {
  if (file || target.error || !target.specifier.startsWith("file:")) return undefined;
  const path = fileURLToPath(target.specifier);
  if (isInPackage(target.specifier)) return packageAround(path);
  const linked = importer && findInstalled(dirname(importer), packageNameIn(specifier));
  return linked && isInside(linked, path) ? linked : undefined;
}
