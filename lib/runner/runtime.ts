import { join } from "node:path";
import type { Environment } from "./child.ts";

export const DENO_GUEST_FILE = "guest-deno.mjs";

/** Where the programs that run an app are. */
export interface Tools {
  readonly deno: string;
  /** Holds the guest scripts. */
  readonly guestDir: string;
  /** A writable folder in which Deno keeps compiled code between runs. */
  readonly cacheDir: string;
}

export interface Command {
  readonly file: string;
  readonly args: string[];
  readonly env: Environment;
}

export function denoCommand(tools: Tools, flags: readonly string[]): Command {
  return {
    file: tools.deno,
    args: [
      "run",
      "--quiet",
      "--no-config",
      "--no-lock",
      "--no-prompt",
      ...flags,
      join(tools.guestDir, DENO_GUEST_FILE),
    ],
    env: { DENO_DIR: tools.cacheDir, DENO_NO_UPDATE_CHECK: "1", DENO_NO_PACKAGE_JSON: "1", NO_COLOR: "1" },
  };
}
