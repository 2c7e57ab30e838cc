import type { GuestInput } from "../../model/protocol/protocol.ts";
import type { Activity } from "../activity/activity.ts";
import type { BuiltinPatcher } from "../activity/node-builtins.ts";
import type { Locate } from "../activity/origins.ts";
import type { KvOpener } from "../stand-ins/kv.ts";
import type { Registry } from "../stand-ins/registry.ts";
import type { Sandbox } from "../stand-ins/sandbox.ts";
import type { Servers } from "../stand-ins/servers.ts";
import type { Progress } from "./load.ts";

/** The app's main module, bundled or not. */
export interface Entry {
  readonly url: string;
  /** The `node:` modules to prepare before it starts. */
  readonly builtins: readonly string[];
  readonly ownsTelemetry: boolean;
  readonly locate: Locate;
  /** Whether the app's code has a call of `Deno.cron` that has not run. */
  readonly hasWaitingCalls: () => boolean;
  /** Whether its own code is making the call with this stack. */
  isCalling(stack: string): boolean;
  /** To be asked when its top-level code has ended. */
  exports(): Promise<object>;
  /** Resolves when its top-level code has ended. */
  start(progress: Progress, builtin: (name: string) => unknown): Promise<void>;
}

/** What the guest needs from the runtime that it is on. */
export interface Platform {
  /** Reads an environment variable and removes it. */
  takeVariable(name: string): string | undefined;
  /** Opens an existing file and returns a function that writes to it, from its start, synchronously. */
  openReport(path: string): (text: string) => void;
  exists(path: string): boolean;
  builtin(name: string): unknown;
  parentPid(): number;
  exit(): never;
  /** The listener is called whenever the event loop has nothing left to wait for. It keeps the process alive. */
  onEmptyLoop(listener: () => void): void;
  /** Observes errors that nobody caught, without changing what happens to them. */
  onUncaught(listener: (error: unknown) => void): void;
  /** Calls the app's listeners for SIGTERM. Returns whether it has any. */
  announceEnd(): boolean;
  /** Prepares the `Deno` namespace for the app, and returns it. */
  prepare(activity: Activity, servers: Servers, entryUrl: string, sandbox?: Sandbox): Record<string, unknown>;
  /** Shows the tracker the connections that only this runtime has. */
  watch?(activity: Activity): void;
  /** Called after `prepare`, for an app that may use KV. */
  kvOpener(deno: Record<string, unknown>, input: GuestInput): Promise<KvOpener>;
  /** Gives the app's workers its databases. Returns what does so for those of a `node:` module. */
  shareKv?(input: GuestInput): BuiltinPatcher;
  /** Follows an app that the runtime loads by itself. Only Deno does. */
  watchEntry?(input: GuestInput, activity: Activity, registry: Registry): Entry;
  /** The `node:` modules that an app uses without importing them. */
  readonly alwaysLoaded: readonly string[];
}
