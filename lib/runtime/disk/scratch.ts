import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface Scratch extends Disposable {
  readonly path: string;
}

const live = new Set<string>();

function remove(path: string): void {
  live.delete(path);
  rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}

process.once("exit", () => live.forEach(remove));

/** Deno keeps a program with limited permissions out of all of /dev, which includes /dev/shm. */
function temporaryFolder(): string {
  return `${realpathSync(tmpdir())}/`.startsWith("/dev/") ? "/tmp" : tmpdir();
}

/** An empty folder that is removed when it is disposed of, or at the latest when the process ends. */
export function scratchDirectory(parent = temporaryFolder()): Scratch {
  const path = realpathSync(mkdtempSync(join(parent, "deno-cron-aws-")));
  live.add(path);
  return { path, [Symbol.dispose]: () => remove(path) };
}
