import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { shownPath } from "../../compile/files/files.ts";
import { DIST_DIR, hostDeno } from "../../compile/files/installation.ts";
import type { Entry } from "../../model/kv/types.ts";
import { DenoCronError } from "../../model/messages/errors.ts";

const NEVER = -1;

function start(
  mode: "read" | "write",
  path: string,
  fix: string,
): { child: ChildProcessWithoutNullStreams; ended: Promise<void> } {
  const args = [
    "run",
    "--quiet",
    "--no-config",
    "--allow-all",
    "--unstable-kv",
    join(DIST_DIR, "kv-sqlite.mjs"),
    mode,
    path,
  ];
  const child = spawn(hostDeno(), args, {
    env: { ...process.env, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", DENO_NO_PACKAGE_JSON: "1" },
  });
  const ended = Promise.all([text(child.stderr), once(child, "close")]).then(([said, [code]]) => {
    if (code !== 0)
      throw new DenoCronError(
        `${shownPath(path)}: this file cannot be ${mode === "read" ? "read as a Deno KV database" : "written"} (${/Error: (.*)/.exec(said)?.[1] ?? "Deno failed"}). ${fix}`,
      );
  });
  // It is awaited later, or not at all if the reader stops early.
  ended.catch(() => undefined);
  return { child, ended };
}

/** The entries of a Deno KV file that had not expired at a time, in key order. */
export async function* readSqlite(path: string, time = Date.now()): AsyncIterable<Entry> {
  const { child, ended } = start("read", path, "Name a file that Deno.openKv() has written.");
  try {
    for await (const line of createInterface(child.stdout)) {
      const [key, data, encoding, expiry] = JSON.parse(line) as [string, string, number, number];
      if (expiry !== NEVER && expiry <= time) continue;
      yield {
        key: Buffer.from(key, "base64"),
        data: Buffer.from(data, "base64"),
        encoding,
        expireAt: expiry === NEVER ? undefined : expiry,
        version: 0,
      };
    }
    await ended;
  } finally {
    child.kill();
  }
}

export async function writeSqlite(path: string, entries: AsyncIterable<Entry>): Promise<void> {
  const { child, ended } = start("write", path, "Check that the disk has room.");
  async function* lines(): AsyncIterable<string> {
    for await (const { key, data, encoding, expireAt = NEVER } of entries)
      yield `${JSON.stringify([key.toString("base64"), data.toString("base64"), encoding, expireAt])}\n`;
  }
  await pipeline(lines, child.stdin).catch(async (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE" || error.code === "ERR_STREAM_PREMATURE_CLOSE") await ended;
    child.kill();
    throw error;
  });
  await ended;
}
