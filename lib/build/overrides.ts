import { DenoCronError } from "../errors.ts";
import type { Manifest } from "../manifest/manifest.ts";
import { digest } from "../manifest/names.ts";
import type { JobSettings, Settings } from "../settings/settings.ts";
import { didYouMean, quote } from "../text.ts";

export function overridesOf(settings: Settings, job: string): JobSettings {
  return (settings.jobs && Object.hasOwn(settings.jobs, job) && settings.jobs[job]) || {};
}

/** Settles each job's limits: its override wins, then its options in the code, then the setting for all jobs. */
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
    return { ...job, timeout, memory: own.memory ?? job.declared.memory ?? settings.memory ?? job.memory };
  });
  const unchanged = JSON.stringify(jobs) === JSON.stringify(manifest.jobs);
  return unchanged ? manifest : { ...manifest, revision: digest(12, manifest.revision, jobs), jobs };
}

/** For where the timeline's secrets cannot be looked up. */
export function mayBeMissing(variable: string): string {
  return `The app uses ${variable}, whose value here is not deployed. Unless you have already, run: deno-cron-aws secrets set ${variable}`;
}
