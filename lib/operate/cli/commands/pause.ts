import { pickJob } from "../jobs.ts";
import { print, printJson, UsageError } from "../terminal.ts";
import { warnIfDestroyed, withTimeline, type ControlFlags } from "../timeline.ts";

type Flags = ControlFlags & { readonly all?: boolean };

function setPaused(names: string[], flags: Flags, paused: boolean): Promise<void> {
  if (Boolean(flags.all) === names.length > 0) throw new UsageError("Name the jobs, or use --all.");
  return withTimeline(flags, async (timeline) => {
    const jobs = flags.all ? timeline.jobs : names.map((name) => pickJob(name, timeline.jobs));
    warnIfDestroyed(timeline);
    await timeline.setPaused(jobs, paused);
    if (flags.json) return printJson(jobs.map(({ name }) => ({ name, paused })));
    for (const { name } of jobs) print(`${paused ? "Paused" : "Resumed"} ${name} on ${timeline.record.timeline}`);
  });
}

export const pause = (names: string[], flags: Flags): Promise<void> => setPaused(names, flags, true);
export const resume = (names: string[], flags: Flags): Promise<void> => setPaused(names, flags, false);
