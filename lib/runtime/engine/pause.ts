import type { Job } from "../../model/manifest/manifest.ts";
import type { JobState } from "./types.ts";

// A pause lives in the job's state and not on its schedule, which a deploy would overwrite.

export function isPaused(state: JobState | undefined, job: Pick<Job, "paused">): boolean {
  return state?.paused ?? job.paused ?? false;
}

/** Undefined if there is nothing to change. */
export function withPause(state: JobState): JobState | undefined {
  return state.paused ? undefined : { ...state, paused: true };
}

/** No tick from before the resumption can run afterwards, or count as missed. */
export function withResume(state: JobState, job: Job, now: number): JobState | undefined {
  if (!isPaused(state, job)) return undefined;
  const watch = state.watch && { schedule: state.watch.schedule, settledUntil: now, reportedUntil: now };
  return { ...state, paused: false, resumedAt: now, watch };
}
