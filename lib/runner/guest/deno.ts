import { watchConnections } from "./deno-connections.ts";
import { stubServers } from "./deno-servers.ts";
import { define } from "./patch.ts";
import type { Platform } from "./platform.ts";
import { runGuest } from "./session.ts";

// The main module of the app's process on Deno. It must not touch `process` early: Deno takes 40 ms to load it.

declare const Deno: Record<string, unknown> & {
  readonly env: { get(name: string): string | undefined; delete(name: string): void };
  readonly ppid: number;
  readonly exit: (code: number) => never;
  openSync(path: string, options: { write: boolean }): { writeSync(bytes: Uint8Array): number };
};
declare function addEventListener(
  type: string,
  listener: (event: Event & { error?: unknown; reason?: unknown }) => void,
): void;

const { exit } = Deno;

const platform: Platform = {
  takeVariable(name) {
    const value = Deno.env.get(name);
    Deno.env.delete(name);
    return value;
  },
  openReport(path) {
    const file = Deno.openSync(path, { write: true });
    return (text) => {
      const bytes = new TextEncoder().encode(text);
      for (let written = 0; written < bytes.length;) written += file.writeSync(bytes.subarray(written));
    };
  },
  builtin: (name) => process.getBuiltinModule(name),
  parentPid: () => Deno.ppid,
  exit: () => exit(0),
  onEmptyLoop(listener) {
    addEventListener("beforeunload", (event) => {
      event.preventDefault();
      event.stopImmediatePropagation();
      listener();
    });
  },
  onUncaught(listener) {
    addEventListener("error", (event) => listener(event.error));
    addEventListener("unhandledrejection", (event) => listener(event.reason));
  },
  prepare(activity, entryUrl) {
    define(Deno, "mainModule", entryUrl);
    stubServers(Deno, activity);
    watchConnections(Deno, activity);
    return Deno;
  },
  alwaysLoaded: [],
};

void runGuest(platform);
