import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { filesBelow } from "../files/files.ts";
import { isHidden, isSecretByName } from "../packaging/never-shipped.ts";
import { packageJsonIn, type PackageJson } from "../project/package-json.ts";
import { factsOf, TOO_LARGE_TO_PARSE } from "../source/facts.ts";
import { isPlatformSpecific, type Dependency, type PackageSource } from "./npm-package.ts";
import { binaryKind, suits, type Platform } from "./platform.ts";

const SOURCE_MAP = /\.([cm]?[jt]sx?|css)\.map$/;
/** What Deno leaves in a package's folder for itself. */
const DENOS_NOTE = /^\.(scripts-(warned|run)|deno_sync_lock)/;
const TYPINGS = /\.d\.[cm]?ts$/;

export interface Contents {
  readonly json: PackageJson;
  readonly files: readonly string[];
  readonly dependencies: readonly Dependency[];
  /** Whether any of the files is compiled for the platform. */
  readonly isCompiled: boolean;
  /** Whether it is built around an addon, and has none for the platform. */
  readonly lacksAddon: boolean;
}

/** What each package of a source comes to on one platform. */
export class PackageContents {
  private readonly known = new Map<string, Contents>();

  /** With `anyBinary`, no file is left out or missed for its format, as on the machine that runs a build. */
  constructor(
    private readonly source: PackageSource,
    readonly platform: Platform,
    private readonly anyBinary: boolean,
    private readonly isSecret: (path: string) => boolean,
  ) {}

  of(folder: string): Contents {
    const contents = this.known.get(folder) ?? this.read(folder);
    this.known.set(folder, contents);
    return contents;
  }

  nameOf(folder: string): string {
    return this.of(folder).json.name ?? basename(folder);
  }

  /** The folder of a package that keeps this one from running on the platform: itself, or one that it must have. */
  obstacleTo(folder: string): string | undefined {
    const needed = new Set([folder]);
    for (const next of needed) {
      const { json, lacksAddon, dependencies } = this.of(next);
      if ((lacksAddon && !this.anyBinary) || !suits(json, this.platform)) return next;
      for (const dependency of dependencies)
        if (dependency.folder && !dependency.optional) needed.add(dependency.folder);
    }
    return undefined;
  }

  private read(folder: string): Contents {
    const json = packageJsonIn(folder);
    const dependencies = this.source.dependenciesOf(folder);
    const isFromRegistry = this.source.ownsNested(folder);
    // A package that is only linked into node_modules is the user's own folder.
    const isUsers = !isFromRegistry && !folder.includes("node_modules");
    const all = filesBelow(
      folder,
      (name) => name !== ".git" && (isFromRegistry || basename(name) !== "node_modules"),
    ).filter((name) => !isUsers || !isHidden(folder, join(folder, name)));
    const kinds = new Map(
      all.map((name) => [name, this.anyBinary ? undefined : binaryKind(join(folder, name), name, this.platform)]),
    );
    const keepsTypings = all.some((name) => TYPINGS.test(name)) && all.some((name) => readsTypings(folder, name));
    const files = all.filter(
      (name) =>
        kinds.get(name) !== "foreign" &&
        !SOURCE_MAP.test(name) &&
        !DENOS_NOTE.test(name) &&
        !(isFromRegistry ? isSecretByName(name) : this.isSecret(join(folder, name))) &&
        (keepsTypings || !TYPINGS.test(name)),
    );

    // An addon is in the package itself, or in one optional dependency for each platform.
    const variants = dependencies
      .filter(({ optional }) => optional)
      .map(({ folder: found }) => found && packageJsonIn(found))
      .filter((variant) => !variant || isPlatformSpecific(variant));
    const isAddon = (name: string): boolean => name.endsWith(".node");
    const hasOne = files.some(isAddon) || variants.some((variant) => variant && suits(variant, this.platform));
    const needsOne =
      all.some(isAddon) ||
      existsSync(join(folder, "binding.gyp")) ||
      variants.length > (json.napi ? 0 : 1) ||
      variants.some((variant) => variant && variant.os?.includes("linux"));
    return {
      json,
      files,
      dependencies,
      isCompiled: [...kinds.values()].includes("fits"),
      lacksAddon: needsOne && !hasOne,
    };
  }
}

/** A compiler, for one, reads its typings as data. It then has a string that names them. */
function readsTypings(folder: string, name: string): boolean {
  const bytes = /\.[cm]?js$/.test(name) && readFileSync(join(folder, name));
  if (!bytes || !bytes.includes(".d.ts")) return false;
  return (
    bytes.length > TOO_LARGE_TO_PARSE || [...factsOf(name, bytes.toString()).strings].some((text) => TYPINGS.test(text))
  );
}
