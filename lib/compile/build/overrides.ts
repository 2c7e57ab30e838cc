import { isLong } from "../../model/limits/limits.ts";
import { calendarOf, type Job, type Manifest } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, quote } from "../../model/messages/text.ts";
import { digest } from "../../model/names/names.ts";
import { shortestGap } from "../../model/schedule/index.ts";
import type { JobSettings, Settings } from "../settings/settings.ts";
import { withAddress } from "./addresses.ts";

export function overridesOf(settings: Settings, job: string): JobSettings {
  return (settings.jobs && Object.hasOwn(settings.jobs, job) && settings.jobs[job]) || {};
}

/** Applies the settings that need no new build. For a limit, a job's override wins, then its options in the code, then the setting for all jobs. */
export function withLimits(manifest: Manifest, settings: Settings): Manifest {
  const names = manifest.jobs.map((job) => job.name);
  const unknown = Object.keys(settings.jobs ?? {}).filter((name) => !names.includes(name));
  if (unknown.length > 0) {
    throw new DenoCronError(
      unknown.map(
        (name) =>
          `The jobs setting names ${quote(name)}, which the app does not declare.${didYouMean(name, names) || " Remove it."}`,
      ),
    );
  }
  const jobs = manifest.jobs.map((job) => {
    const own = overridesOf(settings, job.name);
    const timeout = own.timeout ?? job.declared.timeout ?? settings.timeout ?? job.timeout;
    const memory = own.memory ?? job.declared.memory ?? settings.memory ?? job.memory;
    const maxDelay = own.maxDelay ?? job.declared.maxDelay ?? settings.maxDelay ?? job.maxDelay;
    const wanted = settings.jitter ?? job.jitter;
    // Any wider, and a tick could arrive after the next, or too late to run.
    const jitter =
      wanted && Math.floor(Math.min(wanted, shortestGap(calendarOf(job)) / 2, (maxDelay ?? Infinity) / 120));
    return {
      ...withAddress(job, settings, false),
      timeout,
      memory,
      maxDelay,
      jitter: jitter || undefined,
      paused: (settings.paused ?? job.paused) || undefined,
    };
  });
  const unchanged = JSON.stringify(jobs) === JSON.stringify(manifest.jobs);
  return unchanged ? manifest : { ...manifest, revision: digest(12, manifest.revision, jobs), jobs };
}

/** Warns of a maxDelay that AWS's own delays can use up. */
export function maxDelayWarnings(jobs: readonly Job[]): string[] {
  return jobs.flatMap((job) => {
    const [least, cause] = isLong(job)
      ? [300, "a task can take minutes to start"]
      : [90, "Scheduler delivers up to a minute late"];
    return job.maxDelay !== undefined && job.maxDelay < least
      ? `${job.source}: job ${quote(job.name)}: its maxDelay of ${job.maxDelay} s can skip ordinary ticks, since ${cause}. Use ${least} or more.`
      : [];
  });
}
