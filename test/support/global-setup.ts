import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Worker } from "node:worker_threads";
import { testNodePrefix } from "../../scripts/lambda-node.js";
import { V8_FLAGS } from "./v8-flags.ts";

function copyNode(shared) {
  const prefix = testNodePrefix();
  if (!prefix) return;
  const filter = (path) => /^(|bin|bin\/node|lib|lib\/[^/]+\.so[.\d]*)$/.test(relative(prefix, path));
  cpSync(prefix, join(shared, "node-24"), { recursive: true, verbatimSymlinks: true, filter });
  symlinkSync("node-24/bin/node", join(shared, "node"));
  // Node's own releases have a start-up snapshot built in. Without one, conda-forge's takes twice as long to start.
  writeFileSync(join(shared, "empty.js"), "");
  execFileSync("./node", ["--build-snapshot", "empty.js"], { cwd: shared, env: {} });
}

/** A folder for what all test files share. Functions run as another user, who may not be able to read the checkout. */
export default async function setup(project) {
  const shared = realpathSync(mkdtempSync(join(tmpdir(), "cron-test-shared-")));
  chmodSync(shared, 0o755);
  project.provide("shared", shared);
  for (const flag of V8_FLAGS) setFlagsFromString(flag);

  let validator;
  if (project.vite.config.mode !== "quick") {
    copyNode(shared);
    mkdirSync(join(shared, "compiled"));
    chmodSync(join(shared, "compiled"), 0o777);
    validator = new Worker(new URL("validator-thread.mjs", import.meta.url));
    project.provide("validatorPort", (await once(validator, "message"))[0]);
  }
  return async () => {
    await validator?.terminate();
    execFileSync("chmod", ["-R", "u+w", shared]);
    rmSync(shared, { recursive: true, force: true });
  };
}
