import { formatTime } from "../../model/schedule/index.ts";
import type { Status } from "../../runtime/engine/types.ts";
import type { Timeline } from "../control/timeline.ts";
import { printTable } from "./table.ts";
import { print } from "./terminal.ts";

export interface StatusRow {
  readonly name: string;
  readonly schedule: string;
  readonly description: string;
  readonly timezone: string;
  readonly paused: boolean;
  readonly lastStatus: Status | null;
  readonly lastRun: string | null;
  readonly nextRun: string | null;
}

export async function statusRows(timeline: Timeline): Promise<StatusRow[]> {
  return (await timeline.statuses()).map(
    ({ job: { name, schedule, description, timezone }, paused, nextRun, recent: [last] }) => ({
      ...{ name, schedule, description, timezone, paused },
      lastStatus: last?.status ?? null,
      lastRun: last ? formatTime(last.scheduledTime) : null,
      nextRun: nextRun === undefined || timeline.record.destroyedAt ? null : formatTime(nextRun),
    }),
  );
}

export function printStatuses(rows: readonly StatusRow[]): void {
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
}
