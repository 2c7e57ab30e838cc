import { isLong } from "../../model/limits/limits.ts";
import type { Job } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { digest } from "../../model/names/names.ts";

export const MAX_JOBS = 1000;
/** A job's shard depends on its id alone, so this can never change. */
const SHARDS = 8;
/** Leaves room for the user's own resources among a template's 500. */
const MAX_UNSHARDED_RESOURCES = 300;
const MAX_SHARD_RESOURCES = 500;
/** One operation may touch 2,500 resources, and a move into the shards also deletes the unsharded ones. */
const MAX_RESOURCES = 2150;
/** A task definition holds its command, and takes as much of a template's 1 MB as this many other resources. */
const TASK_WEIGHT = 6;

type Placed = Pick<Job, "id" | "triggers" | "timeout">;

export function shardOf(jobId: string): number {
  return parseInt(digest(4, "shard", jobId), 16) % SHARDS;
}

function resourceCount(jobs: readonly Placed[]): number {
  return jobs.reduce((sum, job) => sum + 1 + job.triggers.length + (isLong(job) ? TASK_WEIGHT : 0), 0);
}

/**
 * What follows a job's id in the names of its function and schedules: nothing in one stack, a mark in the shards.
 * CloudFormation cannot move a name between stacks. With two names, a job exists twice for a moment, and its ticks
 * are duplicates like any other.
 */
export function functionSuffixFor(jobs: readonly Placed[]): string {
  return resourceCount(jobs) > MAX_UNSHARDED_RESOURCES ? "_s" : "";
}

export function checkCapacity(jobs: readonly Placed[]): void {
  const fix = "Split the jobs between two apps, each with an entry and an --app name of its own.";
  if (jobs.length > MAX_JOBS)
    throw new DenoCronError(`The app has ${jobs.length} jobs, and one timeline holds ${MAX_JOBS}. ${fix}`);
  const fullest = Math.max(
    ...Array.from({ length: SHARDS }, (_, shard) => resourceCount(jobs.filter(({ id }) => shardOf(id) === shard))),
  );
  if (resourceCount(jobs) > MAX_RESOURCES || fullest > MAX_SHARD_RESOURCES) {
    throw new DenoCronError(
      `The jobs need ${resourceCount(jobs)} functions and schedules (${fullest} in one stack), and CloudFormation leaves room for ` +
        `${MAX_RESOURCES} (${MAX_SHARD_RESOURCES} in one stack). ${fix}`,
    );
  }
}
