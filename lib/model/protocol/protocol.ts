// What the parent and the guest, which is the app's process, tell each other.
// The guest answers in a file, one JSON message a line: that survives any end of the process and needs no socket.

import type { ServerFacts } from "../manifest/manifest.ts";
import type { Door } from "./server.ts";

/** Holds the guest's input as JSON. */
export const INPUT_VARIABLE = "DENO_CRON_AWS_INPUT";

/** The name by which bundled code reaches the guest. */
export const HOST_NAME = "__denoCronAws";

/** The wait for start-up work that the top-level code did not await. */
export const SETTLE_SECONDS = 15;

export const NEVER_ENDS =
  "A top-level await can never end: nothing is left that could settle it, so the list of jobs may be incomplete.";

export const MAX_ERROR_LENGTH = 8_000;

/** The time for reports of a failure to leave, and again for the app's listeners for SIGTERM. */
export const FAREWELL_MS = 3000;

/** What an app's top-level code may not do during a build, unless it is allowed. */
export type Capability = "net" | "run" | "write";

export const NO_QUEUES =
  "Deno KV queues are not offered, so the message was not sent. Do the work here, or store it under a key for a job to pick up.";

export interface KvAccess {
  readonly url: string;
  readonly token: string;
}

export interface GuestInput {
  readonly usesKv: boolean;
  /** Where the timeline's KV is served. */
  readonly kv?: KvAccess;
  /** The job to run. Without one, the guest lists the jobs. */
  readonly job?: string;
  readonly schedule?: string;
  /** If set, the job is this request to the app's own server. */
  readonly request?: { readonly url: string; readonly headers: Record<string, string> };
  /** If set, the process is the app's server, and runs no job. */
  readonly server?: ServerFacts;
  /** Whether the build found that the entry exports its server. */
  readonly exportsFetch?: boolean;
  /** Of the bundle, or else of the layout. */
  readonly appUrl: string;
  readonly isBundled: boolean;
  /** Ends in a slash. */
  readonly filesUrl: string;
  readonly reportPath: string;
  /** If set, the app is not loaded until this file exists. */
  readonly releasePath?: string;
  readonly graceMs: number;
  /** Whether the build found that the app's start-up work never ends. */
  readonly startupNeverEnds?: boolean;
  /** Set for a build. */
  readonly denied?: readonly Capability[];
  /** The variables that the app finds if it reads its own `.env`. */
  readonly envFileNames: readonly string[];
  /** The variables whose values are taken out of text before the guest cuts it. */
  readonly secretNames: readonly string[];
  /** If set, the guest ends when this process does. */
  readonly parentPid?: number;
}

export interface Thrown {
  readonly message: string;
  readonly stack?: string;
  /** The class of the error, or its system code. */
  readonly code?: string;
}

export interface Reply {
  readonly status: number;
  /** Its start, redacted. */
  readonly body: string;
}

export interface Registration {
  readonly name?: unknown;
  readonly schedule?: unknown;
  readonly options?: unknown;
  readonly handler: "present" | "missing" | "misplaced";
  readonly stack: string;
  readonly aborted: boolean;
}

export type Message =
  | { readonly type: "registered"; readonly registrations: readonly Registration[] }
  /** `startupNeverEnds`: work was still going on when we stopped waiting. `pendingModule`: the module whose top-level code never ends. */
  | {
      readonly type: "loaded";
      readonly startupNeverEnds?: boolean;
      readonly pendingModule?: string;
      /** Whether it is clear which server is the app's. */
      readonly serves: boolean;
      readonly ports: readonly number[];
      readonly entryPort?: number;
      readonly exportsFetch?: boolean;
      /** Whether it has called `Deno.listen`. */
      readonly listens?: boolean;
    }
  | ({ readonly type: "listening" } & Door)
  | { readonly type: "replied"; readonly reply: Reply }
  | { readonly type: "missing" }
  /** The app's top-level code or the handler threw. */
  | { readonly type: "threw"; readonly thrown: Thrown; readonly at: number }
  /** Fatal unless the app has a listener of its own for it. */
  | { readonly type: "uncaught"; readonly thrown: Thrown }
  | { readonly type: "exit"; readonly stack: string }
  /** The handler has ended. */
  | { readonly type: "returned"; readonly at: number }
  | { readonly type: "warning"; readonly text: string; readonly stack?: string }
  | { readonly type: "refused"; readonly capability: Capability; readonly stack: string }
  | { readonly type: "variable"; readonly name: string; readonly present: boolean; readonly stack: string }
  | { readonly type: "no-file"; readonly path: string; readonly stack: string }
  | { readonly type: "done" };

/** What the guest offers to bundled code. */
export interface Host {
  builtin(name: string): unknown;
  /** `import.meta` for a module, given its path from the app's root or its URL. */
  meta(location: string, main: boolean): object;
  reached(module: string): void;
  loopsForever(): void;
  /** Given the entry's exports, when it has ended. */
  exported(namespace: object): void;
}

/** What a bundle exports. */
export interface Bundle {
  readonly entry: string;
  /** Whether its code has a promise that is meant never to settle. */
  readonly waitsForever: boolean;
  /** How many calls of `Deno.cron` the app's own code has. Older bundles do not say. */
  readonly cronCalls?: number;
  /** Whether it calls `process.loadEnvFile`, which it can do without importing anything. */
  readonly loadsEnvFile: boolean;
  /** Whether it brings an OpenTelemetry SDK, which must be free to register itself. */
  readonly ownsTelemetry: boolean;
  /** Runs the app's top-level code. */
  readonly load: (host: Host, require: (name: string) => unknown) => Promise<void>;
}

type MessageOf<T> = Extract<Message, { type: T }>;

export function allOf<T extends Message["type"]>(messages: readonly Message[], type: T): MessageOf<T>[] {
  return messages.filter((message): message is MessageOf<T> => message.type === type);
}

export function lastOf<T extends Message["type"]>(messages: readonly Message[], type: T): MessageOf<T> | undefined {
  return allOf(messages, type).at(-1);
}
