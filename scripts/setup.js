// Installs and compiles whatever is missing or out of date, so that a fresh clone needs only Node.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { installBenchNode, installTestNode } from "./lambda-node.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ["ignore", 2, 2] });

if (changed("package-lock.json") > changed("node_modules/.package-lock.json") + 5000) {
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
}
if (process.argv.includes("--test-node")) installTestNode();
if (process.argv.includes("--bench-node")) installBenchNode();
const sources = ["bin", "lambda", "lib", "scripts"].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
);
if ([...sources, "package-lock.json"].some((path) => changed(path) > changed("dist/.built")))
  run("node scripts/build.js");
