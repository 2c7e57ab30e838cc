import { parseSchedule, type Calendar, type Dialect, type Trigger } from "../schedule/index.ts";
import type { RetryPolicy } from "./retries.ts";

export const MANIFEST_VERSION = 1;

/** The layout of a build's output folder. */
export const MANIFEST_FILE = "manifest.json";
export const BUNDLE_FILE = "app.mjs";
export const SOURCE_MAP_FILE = "app.mjs.map";
/** The app's working directory at run time. */
export const FILES_DIR = "files";
/** Holds the app again for its server, if that needs other binaries than the jobs. */
export const SERVER_DIR = "server";

export type Runtime = "deno" | "node";

export interface JobLimits {
  /** Seconds that one attempt may take, loading the app included. */
  readonly timeout: number;
  /** Megabytes, for the job and the handler together. */
  readonly memory: number;
  /** Seconds after its time at which a tick is skipped rather than started. */
  readonly maxDelay?: number;
}

/** The address of the app's own `Deno.serve` handler. */
export const IN_APP = "app";

/** What a job from a cron.yaml does. */
export interface JobRequest {
  /** A path with its query. */
  readonly url: string;
  readonly target?: string;
  /** A base URL, or IN_APP. */
  readonly address: string;
}

export interface Job extends JobLimits {
  readonly name: string;
  /** Stands for the name wherever AWS restricts characters or length. */
  readonly id: string;
  readonly schedule: string;
  /** The schedule in words. */
  readonly description: string;
  readonly timezone: string;
  readonly dialect: Dialect;
  /** Milliseconds to wait before each retry. */
  readonly backoffSchedule: readonly number[];
  readonly triggers: readonly Trigger[];
  readonly request?: JobRequest;
  /** If set, it decides the retries, and `backoffSchedule` shows only those within its limit. */
  readonly retry?: RetryPolicy;
  /** The limits that the job's own options ask for. */
  readonly declared: Partial<JobLimits>;
  /** Minutes over which Scheduler may spread each delivery. */
  readonly jitter?: number;
  /** Whether it waits for `resume` before its first run. */
  readonly paused?: boolean;
  /** `file:line` of the declaration, from the app's root. */
  readonly source: string;
}

export interface ServerFacts {
  /** Whether the app starts other servers, beside the one that its entry does. */
  readonly hasOthers?: boolean;
  /** The port of the entry's server in the build, if the entry started one. */
  readonly entryPort?: number;
}

export interface Manifest {
  readonly version: typeof MANIFEST_VERSION;
  /** A digest of the code and the jobs. */
  readonly revision: string;
  readonly runtime: Runtime;
  /** The unstable features of Deno that the app asks for. */
  readonly unstable: readonly string[];
  /** Whether the app may use Deno KV. */
  readonly kv?: boolean;
  /** Whether its start-up work never ends, so that a job should not wait for that. The name is part of the format. */
  readonly restless?: boolean;
  /** Whether its server is the entry's default export. */
  readonly exportsFetch?: boolean;
  /** Set if it was built for its server to be hosted. */
  readonly server?: ServerFacts;
  readonly jobs: readonly Job[];
}

export function needsProcess({ request }: Job): boolean {
  return !request || request.address === IN_APP;
}

/** Whether Scheduler needs time zone data for the job. */
export function isZoned({ triggers }: Job): boolean {
  return triggers.some(({ timezone }) => timezone !== "UTC");
}

const calendars = new WeakMap<Job, Calendar>();

export function calendarOf(job: Job): Calendar {
  const calendar = calendars.get(job) ?? parseSchedule(job.schedule, job);
  calendars.set(job, calendar);
  return calendar;
}

export function formatManifest(manifest: Manifest): string {
  return `${JSON.stringify(manifest, null, 2)}\n`;
}
