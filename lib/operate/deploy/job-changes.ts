import type { Job } from "../../model/manifest/manifest.ts";
import type { TimelineRecord } from "../../runtime/store/timeline-record.ts";

export interface JobChanges {
  readonly added: string[];
  readonly changed: { name: string; changes: string[] }[];
  readonly removed: string[];
  readonly server?: "added" | "removed";
  /** Of a server that stays, and whose domain does not. Null is none. */
  readonly domain?: { readonly from: string | null; readonly to: string | null };
  readonly alarms?: "added" | "removed";
}

const ASPECTS: Record<string, (job: Job) => string> = {
  schedule: (job) => `${job.description} (${job.timezone})`,
  retries: (job) => JSON.stringify(job.retry ?? job.backoffSchedule),
  address: (job) => job.request?.address ?? "",
  timeout: (job) => `${job.timeout} s`,
  memory: (job) => `${job.memory} MB`,
  maxDelay: (job) => (job.maxDelay ? `${job.maxDelay} s` : "none"),
  jitter: (job) => `${job.jitter ?? 0} min`,
};

export function compareJobs(before: readonly Job[], after: readonly Job[]): JobChanges {
  const old = new Map(before.map((job) => [job.id, job]));
  const ids = new Set(after.map(({ id }) => id));
  const changed = after.flatMap((job) => {
    const was = old.get(job.id) ?? job;
    const changes = Object.entries(ASPECTS).flatMap(([aspect, show]) =>
      show(was) === show(job) ? [] : `${aspect}: ${show(was)} → ${show(job)}`,
    );
    return changes.length > 0 ? { name: job.name, changes } : [];
  });
  return {
    added: after.filter(({ id }) => !old.has(id)).map(({ name }) => name),
    changed,
    removed: before.filter(({ id }) => !ids.has(id)).map(({ name }) => name),
  };
}

interface Hosting {
  readonly domain?: string;
}

export function hostingOf({ server }: TimelineRecord): Hosting | undefined {
  return server && { domain: server.target && new URL(server.url).host };
}

export function compareServers(before?: Hosting, after?: Hosting): Pick<JobChanges, "server" | "domain"> {
  if (!before || !after) return before === after ? {} : { server: after ? "added" : "removed" };
  const [from, to] = [before.domain ?? null, after.domain?.toLowerCase() ?? null];
  return from === to ? {} : { domain: { from, to } };
}

export function compareAlarms(before: string | undefined, after: string | undefined): Pick<JobChanges, "alarms"> {
  return !before === !after ? {} : { alarms: after ? "added" : "removed" };
}

export function describeChanges({ added, changed, removed, server, domain, alarms }: JobChanges): string {
  const lines = [
    ...added.map((name) => `  added    ${name}`),
    ...changed.map(({ name, changes }) => `  changed  ${name} (${changes.join("; ")})`),
    ...removed.map((name) => `  removed  ${name}`),
  ];
  if (lines.length === 0) lines.push("  No job is added, changed or removed.");
  if (domain) lines.push(`  The server's domain changes: ${domain.from ?? "none"} → ${domain.to ?? "none"}.`);
  if (server) lines.push(`  The server is ${server === "added" ? "added, open to the internet" : server}.`);
  if (alarms) lines.push(`  The alarms are ${alarms}.`);
  return lines.join("\n");
}
