import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { CHECKOUT } from "./support/app.ts";

const rows = [...readFileSync(join(CHECKOUT, "docs/architecture.md"), "utf8").matchAll(/^\| ((?:`\w+`,? +)+)\|/gm)];
const rowOf = new Map(rows.flatMap(([, cell], row) => cell.match(/\w+/g).map((name) => [name, row] as const)));
const { metafile } = await build({
  ...{ absWorkingDir: CHECKOUT, bundle: true, packages: "external", platform: "node", format: "esm" },
  ...{ write: false, outdir: "unused", metafile: true },
  entryPoints: globSync("{lib,bin,lambda}/**/*.{ts,tsx}", { cwd: CHECKOUT, ignore: "**/*.d.ts" }),
});
const imports = Object.entries(metafile.inputs).flatMap(([from, input]) =>
  input.imports.map(({ path }) => [from, path]),
);

test("the architecture page lists every folder, and imports run the way that it says", () => {
  const folders = readdirSync(join(CHECKOUT, "lib")).filter((name) => !name.endsWith(".ts"));
  expect([...rowOf.keys()].sort()).toEqual(folders.sort());
  const backwards = imports.filter((pair) => {
    const [from, to] = pair.map((path) => /^lib\/(\w+)\//.exec(path)?.[1]);
    return from && to && from !== to && rowOf.get(to) >= rowOf.get(from);
  });
  expect(backwards).toEqual([]);
});

test("every dependency is imported, but for the Deno binary", () => {
  const { dependencies } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
  const isUsed = (name) => imports.some(([, path]) => `${path}/`.startsWith(`${name}/`));
  expect(Object.keys(dependencies).filter((name) => !isUsed(name))).toEqual(["deno"]);
});
