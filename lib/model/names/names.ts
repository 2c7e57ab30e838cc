// Deployed resources and stored history are found by these names: no release may change them.

export const PRODUCTION = "production";
/** Takes the place of a job id in the sweeper's names. No job can have it, since it has no digest. */
export const SWEEPER = "sweeper";
/** The same for the app's server. */
export const SERVER = "server";

export function digest(length: number, ...parts: unknown[]): string {
  // Not by an import: it takes a tenth of a short command's time to load, and few of them need it.
  const { createHash } = process.getBuiltinModule("node:crypto");
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, length);
}

/** A readable stand-in for any text, valid in every AWS name. It does not keep texts apart; a digest does. */
export function slug(text: string, length: number, fallback: string): string {
  const words =
    text
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  return words.join("-").slice(0, length).replace(/-$/, "") || fallback;
}

/** At most 24 characters, and a function of the name and of whatever else tells the job from others. */
export function jobId(name: string, ...more: unknown[]): string {
  return `${slug(name, 13, "job")}-${digest(10, name, ...more)}`;
}

/** Names a timeline's table and schedule group, and starts the names of the rest. At most 37 characters. */
export function timelineId(app: string, timeline: string): string {
  return `cron-${slug(app, 12, "app")}-${slug(timeline, 10, "branch")}-${digest(8, app, timeline)}`;
}

/** A timeline's id holds no underscore, so a grant on `<timeline id>_*` can reach no other timeline. */
export function functionName(timeline: string, job: string): string {
  return `${timeline}_${job}`;
}

/** CloudFormation knows a schedule by its name alone, whatever its group, so the name has the timeline's digest. */
export function scheduleName(timeline: string, job: string, position: number): string {
  return `${job}.${timeline.slice(-8)}.${position}`;
}

export function logGroupName(timeline: string): string {
  return `/deno-cron-aws/${timeline}`;
}

/** A Web Function logs here first, and Lambda copies that to the timeline's group some time later. */
export function serverLogGroupName(timeline: string): string {
  return `${logGroupName(timeline)}.local`;
}

export function isTimelineId(name: string): boolean {
  return /^cron-[a-z0-9-]+-[0-9a-f]{8}$/.test(name);
}
