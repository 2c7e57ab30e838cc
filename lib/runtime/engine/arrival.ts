import { calendarOf, isZoned, type Job } from "../../model/manifest/manifest.ts";
import { firingCalendar, isTick, shiftOfTick } from "../../model/schedule/index.ts";
import { scheduleMark } from "./event.ts";
import type { JobState, Tick } from "./types.ts";

/** How far Scheduler's calendar is from ours for this tick. Undefined if the time is not on the job's schedule. */
export function shiftOf(job: Job, { scheduledTime, schedule }: Tick, state: JobState): number | undefined {
  const calendar = calendarOf(job);
  if (calendar.interval) return 0;
  if (isTrusted(job, schedule)) return shiftOfTick(calendar, scheduledTime, state.shift);
  return isTick(calendar, scheduledTime) ? 0 : undefined;
}

/** Whether a tick came from the schedules that the job has now, in a zone that Scheduler may know differently. */
export function isTrusted(job: Job, schedule: string | undefined): boolean {
  return isZoned(job) && schedule === scheduleMark(job);
}

/** Whether the sweeper gave a shifted tick up for lost, and sent for it by our calendar's time. */
export function wasSentFor(job: Job, scheduledTime: number, shift: number, { watch }: JobState): boolean {
  return watch?.sentFor === scheduledTime - shift && !isTick(calendarOf(job), scheduledTime);
}

/** Where expressions are widened, a shift shows only at the end of their hours. Until then its ticks ran unshifted. */
export function ranUnshifted(job: Job, scheduledTime: number, shift: number, { newestMeant = 0 }: JobState): boolean {
  return scheduledTime - shift <= newestMeant && firingCalendar(calendarOf(job)) !== calendarOf(job);
}
