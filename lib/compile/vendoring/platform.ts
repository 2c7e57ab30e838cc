import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import type { Architecture } from "../../model/manifest/layout.ts";
import type { PackageJson } from "../project/package-json.ts";

/** In npm's words. Linux is always one with glibc, as Deno needs. */
export interface Platform {
  readonly os: string;
  readonly cpu: string;
}

export const HOST: Platform = { os: process.platform, cpu: process.arch };

const ELF_MACHINES: Record<string, number> = { x64: 0x3e, arm64: 0xb7 };
const MACH_O = [0xcffaedfe, 0xcefaedfe, 0xcafebabe];
const MAY_BE_BINARY = /(^|\/)[^./]+$|\.(node|so(\.[\d.]+)?|dylib|dll|exe|bare)$/;

export function lambdaPlatform(architecture: Architecture = "x86_64"): Platform {
  return { os: "linux", cpu: architecture === "arm64" ? "arm64" : "x64" };
}

export function isHost({ os, cpu }: Platform): boolean {
  return os === HOST.os && cpu === HOST.cpu;
}

/** Whether a package's own package.json lets it be installed there. */
export function suits(json: PackageJson, { os, cpu }: Platform): boolean {
  const allows = (given: PackageJson["os"], value: string): boolean => {
    const list = [given ?? []].flat();
    return (
      !list.includes(`!${value}`) &&
      (list.includes(value) || list.includes("any") || list.every((item) => item.startsWith("!")))
    );
  };
  return allows(json.os, os) && allows(json.cpu, cpu) && (os !== "linux" || allows(json.libc, "glibc"));
}

/** Whether a package's file is compiled code for a Linux platform, for another one, or neither. */
export function binaryKind(path: string, name: string, { cpu }: Platform): "fits" | "foreign" | undefined {
  // The one layout that all of npm's loaders of prebuilt addons share.
  const [, built] = /(?:^|\/)prebuilds\/([a-z\d]+-[a-z\d+]+)\//.exec(name) ?? [];
  if (built && built !== `linux-${cpu}`) return "foreign";
  if (!MAY_BE_BINARY.test(name)) return undefined;

  const header = Buffer.alloc(20);
  const file = openSync(path, "r");
  readSync(file, header);
  closeSync(file);
  if (header.toString("latin1", 0, 4) === "\x7fELF") {
    const needsMusl = (): boolean => name.endsWith(".node") && readFileSync(path).includes("libc.musl-");
    return header.readUInt16LE(18) === ELF_MACHINES[cpu] && !needsMusl() ? "fits" : "foreign";
  }
  const isWindows = header.toString("latin1", 0, 2) === "MZ" && /\.(node|dll|exe|bare)$/.test(name);
  return isWindows || MACH_O.includes(header.readUInt32BE()) ? "foreign" : name.endsWith(".node") ? "fits" : undefined;
}
