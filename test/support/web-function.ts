// Runs a stack's Web Function from its package alone.
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { chmodSync, copyFileSync, existsSync, mkdtempSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { zipSync } from "fflate";
import { inject } from "vitest";
import { denoLayerZip } from "../../lib/compile/cdk/layer-zip.ts";
import { DENO_VERSION, hostDeno } from "../../lib/compile/files/installation.ts";
import { eventually, folder, stopAtEnd } from "./app.ts";
import { AS_LAMBDA, functionEnv, unpack } from "./lambda.ts";

/** The variables with which a synth takes a script that starts this machine's Deno for arm64's, and fetches nothing. */
export function hostAsArm64() {
  const cache = join(inject("shared"), "host-as-arm64");
  if (!existsSync(cache)) {
    const partial = mkdtempSync(`${cache}-`);
    chmodSync(partial, 0o755);
    copyFileSync(hostDeno(), join(partial, "deno"));
    const script = Buffer.from(`#!/bin/sh\nexec "${cache}/deno" "$@"\n`);
    writeFileSync(
      join(partial, `deno-${DENO_VERSION}-arm64.zip`),
      zipSync({ "bin/deno": [script, { os: 3, attrs: 0o100755 * 0x10000 }] }),
    );
    if (process.arch === "x64") symlinkSync(denoLayerZip("x86_64"), join(partial, basename(denoLayerZip("x86_64"))));
    try {
      renameSync(partial, cache);
    } catch (error) {
      // Another worker may have been quicker.
      if (!existsSync(cache)) throw error;
    }
  }
  return { DENO_CRON_AWS_CACHE: cache };
}

export const serverPackageKey = ({ resources }) =>
  resources.find(({ Type }) => Type === "Custom::S3ObjectCopy").Properties.SourceObjectKey;

/** Resolves when it listens, as Lambda waits for. `skip(ms)` moves its clock on. */
export async function startWebFunction(assembly, aws, onLog: (line) => void = () => {}) {
  const { ServiceConfig } = assembly.ofType("Lambda::WebFunctionRevision")[0].Properties;
  const task = unpack(assembly, serverPackageKey(assembly));
  const tmp = folder({ "clock.cjs": CLOCK });
  chmodSync(tmp, 0o777);
  // An address of its own, since the port has to be chosen before it is opened.
  const [host, port] = [`127.${randomInt(1, 255)}.${randomInt(255)}.${randomInt(1, 255)}`, 18_080];
  const child = spawn(join(inject("shared"), "node"), ["--require", join(tmp, "clock.cjs"), "index.js"], {
    ...AS_LAMBDA,
    cwd: task,
    stdio: ["pipe", "pipe", "inherit"],
    env: {
      ...functionEnv(aws, ServiceConfig.ExecutionRoleArn),
      ...{ TMPDIR: tmp, AWS_LAMBDA_HTTP_ENDPOINT: `${host}:${port}` },
      ...ServiceConfig.EnvironmentVariables,
    },
  });
  stopAtEnd(child, "SIGTERM");
  const logs = [];
  createInterface(child.stdout).on("line", (text) => onLog(logs[logs.push(JSON.parse(text)) - 1]));
  await eventually(async () => {
    const socket = connect(port, host);
    await once(socket, "connect");
    socket.destroy();
  });
  const url = `http://${host}:${port}`;
  return {
    ...{ child, logs, host, port, url },
    get: (path, init = {}) => fetch(url + path, init),
    skip: (ms) => child.stdin.write(`${ms}\n`),
  };
}

const CLOCK = `const now = Date.now; let offset = 0; Date.now = () => now() + offset;
  process.stdin.on("data", (ms) => (offset += Number(ms)));`;
