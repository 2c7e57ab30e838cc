// Node 24, which Lambda runs. As a dev dependency, it would take the place of `node` in every npm script.
import { execSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const cached = (name) => fileURLToPath(new URL(`../node_modules/.cache/${name}`, import.meta.url));
const hasNode = (prefix) => existsSync(join(prefix, "bin/node"));

const CONDA_VERSION = "24.16.0";
const condaPrefix = cached(`conda-node-${CONDA_VERSION}`);

const NPM_VERSION = "24.23.0";
const NPM_NAME = `node-linux-${process.arch}`;
const npmHome = cached(`node-${NPM_VERSION}`);
const npmPrefix = join(npmHome, "node_modules", NPM_NAME);

/**
 * The benchmark cannot take conda-forge's build. That has no start-up snapshot, so it starts far slower than Node's own
 * releases, and would flatter every ratio to a start of Node.
 */
export const BENCH_NODE = join(npmPrefix, "bin/node");

export function installBenchNode() {
  if (process.platform !== "linux" || hasNode(npmPrefix)) return;
  mkdirSync(npmHome, { recursive: true });
  writeFileSync(join(npmHome, "package.json"), "{}");
  execSync(`npm install ${NPM_NAME}@${NPM_VERSION} --prefix . --ignore-scripts --no-audit --no-fund --loglevel=error`, {
    cwd: npmHome,
    stdio: ["ignore", 2, 2],
  });
}

/** The folder that holds the tests' `bin/node`, and in `lib/` what that links to. */
export const testNodePrefix = () => [condaPrefix, npmPrefix].find(hasNode);

/** Installs conda-forge's build, or npm's where there is no micromamba to do so. */
export function installTestNode() {
  if (process.platform !== "linux" || hasNode(condaPrefix)) return;
  const source = ["--override-channels", "--channel", "conda-forge", `nodejs=${CONDA_VERSION}`];
  // Node will not start if it may not read OpenSSL's settings in the prefix, and tests run it as another user.
  const target = ["--prefix", condaPrefix, "--relocate-prefix", "/nonexistent"];
  const { status } = spawnSync("micromamba", ["create", "--yes", "--quiet", ...target, ...source], {
    stdio: ["ignore", 2, 2],
  });
  if (status === 0) return;
  rmSync(condaPrefix, { recursive: true, force: true });
  installBenchNode();
}
