import type { JobStatus } from "../../control/timeline.ts";
import { formatTime } from "../../schedule/index.ts";
import { print, printJson, printTable } from "../terminal.ts";
import { withTimeline, type ControlFlags } from "../timeline.ts";

export default function list(flags: ControlFlags): Promise<void> {
  const show = (statuses: JobStatus[], live = true): void => {
    const rows = statuses.map(
      ({ job: { name, schedule, description, timezone }, paused, nextRun, recent: [last] }) => ({
        ...{ name, schedule, description, timezone, paused },
        lastStatus: last?.status ?? null,
        lastRun: last ? formatTime(last.scheduledTime) : null,
        nextRun: live && nextRun !== undefined ? formatTime(nextRun) : null,
      }),
    );
    if (flags.json) return printJson(rows);
    if (rows.length === 0) return print("No jobs.");
    printTable(
      ["JOB", "LAST", "NEXT", "RUNS"],
      rows.map((row) => [
        row.name,
        row.lastStatus ?? "-",
        row.paused ? "paused" : (row.nextRun ?? "-"),
        `${row.description} (${row.timezone})`,
      ]),
    );
  };
  return withTimeline(
    flags,
    async (timeline) => show(await timeline.statuses(), !timeline.record.destroyedAt),
    () => show([]),
  );
}
