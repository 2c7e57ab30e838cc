import type { Runtime } from "../../model/manifest/manifest.ts";

const MB = 1024 * 1024;
/** Lambda's limit for a function's code and layers, unzipped. */
const LIMIT_MB = 250;
const HANDLER_CODE_MB = 2;
const DENO_MB = 96;
/** An npm package, or a package or host in `vendor`. */
const PACKAGE = /^.*node_modules\/((?:@[^/]+\/)?[^/]+)\/|(?:^|\/)vendor\/(?:[^/]+\/(@[^/]+\/[^/]+)|([^/]+))\//;

/** The bytes that Lambda leaves for an app. */
export function roomFor(runtime: Runtime): number {
  return (LIMIT_MB - HANDLER_CODE_MB - (runtime === "deno" ? DENO_MB : 0)) * MB;
}

/** Says that an app is too large for Lambda, if it is, and what makes it so. */
export function sizeProblem(files: readonly { name: string; size: number }[], runtime: Runtime): string | undefined {
  const total = files.reduce((sum, { size }) => sum + size, 0);
  if (total <= roomFor(runtime)) return undefined;
  const parts = new Map<string, number>();
  for (const { name, size } of files) {
    const part = PACKAGE.exec(name)?.slice(1).find(Boolean) ?? name.replace(/^files\//, "");
    parts.set(part, (parts.get(part) ?? 0) + size);
  }
  const largest = [...parts].sort(([, a], [, b]) => b - a).slice(0, 5);
  const fix = PACKAGE.test(files.reduce((a, b) => (a.size > b.size ? a : b)).name)
    ? "Do without a large package, or narrow --include"
    : "Narrow --include, or keep large files in S3";
  return (
    `The app is ${Math.ceil(total / MB)} MB, and Lambda's limit of ${LIMIT_MB} MB leaves ${roomFor(runtime) / MB} MB for it. ${fix}. ` +
    `The largest are ${largest.map(([name, size]) => `${name} (${Math.ceil(size / MB)} MB)`).join(", ")}.`
  );
}
