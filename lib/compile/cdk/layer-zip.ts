import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { zipSync } from "fflate";
import { LAYER_DENO } from "../../model/deployment/deployment.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { scratchDirectory } from "../../runtime/disk/scratch.ts";
import { MARK_VARIABLE, startWatchdog } from "../../runtime/runner/watchdog.ts";
import { DENO_VERSION, hostDeno, installedDeno } from "../files/installation.ts";
import { withoutPasswords } from "../packaging/deno-graph.ts";
import type { Architecture } from "../settings/settings.ts";

const PLATFORMS = {
  x86_64: { name: "linux-x64-glibc", elfMachine: 0x3e },
  arm64: { name: "linux-arm64-glibc", elfMachine: 0xb7 },
};
const UNIX = 3;
const EXECUTABLE_FILE = 0o100755;

/**
 * The path of a zip with Deno's Linux binary, made once and cached. We write the zip ourselves because one that CDK
 * makes takes its modes from the host's file system, and Windows has no executable bit.
 */
export function denoLayerZip(architecture: Architecture): string {
  const path = join(cacheDirectory(), `deno-${DENO_VERSION}-${architecture}.zip`);
  if (existsSync(path)) return path;

  const zip = zipSync({
    [LAYER_DENO]: [
      linuxBinary(architecture),
      { os: UNIX, attrs: EXECUTABLE_FILE * 0x10000, mtime: new Date(2000, 0, 1), level: 3 },
    ],
  });
  mkdirSync(dirname(path), { recursive: true });
  const partial = `${path}.${process.pid}`;
  writeFileSync(partial, zip);
  renameSync(partial, path);
  return path;
}

function cacheDirectory(): string {
  const { DENO_CRON_AWS_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return DENO_CRON_AWS_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "deno-cron-aws");
}

function linuxBinary(architecture: Architecture): Buffer {
  const { name, elfMachine } = PLATFORMS[architecture];
  const installed = installedDeno(name);
  const binary = installed ? readFileSync(installed) : download(name);
  if (binary.toString("latin1", 0, 4) !== "\x7fELF" || binary.readUInt16LE(18) !== elfMachine) {
    throw new DenoCronError(
      `The package @deno/${name} does not hold a Linux ${architecture} program. Clear npm's cache and try again.`,
    );
  }
  return binary;
}

/** npm installs only the host's binary. Fetching another through npm keeps the user's registry, proxy and checksums. */
function download(platform: string): Buffer {
  using scratch = scratchDirectory();
  const wanted = `@deno/${platform}@${DENO_VERSION}`;
  writeFileSync(join(scratch.path, "package.json"), "{}");
  // A call that blocks gives no pid to guard, so npm is found by its mark.
  const mark = randomUUID();
  using watchdog = startWatchdog(mark);
  watchdog.guard(undefined);
  if (process.versions.deno) return downloadWithDeno(platform, wanted, scratch.path, mark);
  const npm = spawnSync(
    `npm install ${wanted} --prefix . --force --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel error`,
    {
      cwd: scratch.path,
      env: { ...process.env, [MARK_VARIABLE]: mark },
      shell: true,
      encoding: "utf8",
    },
  );
  if (npm.status !== 0) {
    throw new DenoCronError(
      `The Deno layer needs ${wanted}, and npm could not fetch it. Check that npm reaches its registry.\n${npm.stderr.trim()}`,
    );
  }
  return readFileSync(join(scratch.path, "node_modules", "@deno", platform, "deno"));
}

/** Where the command runs on Deno, there may be no npm. */
function downloadWithDeno(platform: string, wanted: string, cwd: string, mark: string): Buffer {
  const [, arch = ""] = platform.split("-");
  const args = ["install", "--quiet", "--node-modules-dir=auto", "--os", "linux", "--arch", arch, `npm:${wanted}`];
  const env = { ...process.env, [MARK_VARIABLE]: mark, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" };
  const { status, stderr } = spawnSync(hostDeno(), args, { cwd, env, encoding: "utf8" });
  if (status === 0) return readFileSync(join(cwd, "node_modules", "@deno", platform, "deno"));
  throw new DenoCronError(
    `The Deno layer needs ${wanted}, and Deno could not fetch it. Check that Deno reaches npm's registry.\n${withoutPasswords(stderr.trim())}`,
  );
}
