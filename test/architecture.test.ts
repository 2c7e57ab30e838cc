import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, posix } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { CHECKOUT } from "./support/app.ts";

// An import would first scan its 9 MB for the names of exports.
const ts = createRequire(import.meta.url)("typescript");

const MAY_IMPORT = {
  model: [],
  guest: ["model"],
  runtime: ["model"],
  compile: ["model", "runtime"],
  operate: ["model", "runtime", "compile"],
};

const read = (path) => readFileSync(join(CHECKOUT, path), "utf8");
/** The map's rooms, as `wing/room`, in its order. */
const rooms = [...read("CONTRIBUTING.md").matchAll(/^\| `(\w+\/[\w-]+)` /gm)].map(([, room]) => room);
const roomOf = (path) => /^lib\/(\w+\/[\w-]+)\//.exec(path)?.[1];
const wingOf = (path) => /^lib\/(\w+)\//.exec(path)?.[1];

const sources = globSync("{lib,bin,lambda}/**/*.{ts,tsx}", { cwd: CHECKOUT });
/** Imports of types count too. */
const imports = sources.flatMap((from) =>
  ts.preProcessFile(read(from)).importedFiles.map(({ fileName }) => ({
    from,
    to: fileName.startsWith(".") ? posix.join(posix.dirname(from), fileName) : fileName,
  })),
);
const ours = imports.filter(({ to }) => sources.includes(to));

test("every file of lib but its index is in a room, and the map lists exactly those rooms", () => {
  const files = sources.filter((path) => path.startsWith("lib/") && path !== "lib/index.ts");
  expect([...new Set(files.map((path) => roomOf(path) ?? path))].sort()).toEqual(rooms.toSorted());
  expect([...new Set(rooms.map((room) => room.split("/")[0]))]).toEqual(Object.keys(MAY_IMPORT));
});

test("a wing imports only the wings that it may, and never an entry point", () => {
  const crossing = ours.filter(({ from, to }) => wingOf(from) && wingOf(from) !== wingOf(to));
  expect(crossing.length).toBeGreaterThan(100);
  expect(crossing.filter(({ from, to }) => !MAY_IMPORT[wingOf(from)].includes(wingOf(to)))).toEqual([]);
});

test("a room imports only the rooms above it", () => {
  const rank = (path) => rooms.indexOf(roomOf(path));
  expect(ours.filter(({ from, to }) => roomOf(from) && rank(to) > rank(from))).toEqual([]);
});

test("the handlers import only what runs on AWS", () => {
  const reached = ours.filter(({ from, to }) => from.startsWith("lambda/") && !to.startsWith("lambda/"));
  expect([...new Set(reached.map(({ to }) => wingOf(to)))].sort()).toEqual(["model", "runtime"]);
});

test("the model imports nothing that does I/O", () => {
  const foreign = imports.filter(({ from, to }) => wingOf(from) === "model" && !sources.includes(to));
  expect([...new Set(foreign.map(({ to }) => to))].sort()).toEqual([
    "@bufbuild/protobuf/wire",
    "fastest-levenshtein",
    "node:v8",
  ]);
});

test("each folder of tests is named after a room", () => {
  const folders = Object.keys(MAY_IMPORT).flatMap((wing) =>
    readdirSync(join(CHECKOUT, "test", wing)).map((room) => `lib/${wing}/${room}`),
  );
  expect(folders.filter((path) => !existsSync(join(CHECKOUT, path)))).toEqual([]);
});

test("every dependency is imported, but for the Deno binary", () => {
  const { dependencies } = JSON.parse(read("package.json"));
  const isUsed = (name) => imports.some(({ to }) => `${to}/`.startsWith(`${name}/`));
  expect(Object.keys(dependencies).filter((name) => !isUsed(name))).toEqual(["deno"]);
});
