import type { Status } from "../../engine/types.ts";
import { openLocalStore } from "../../local/store.ts";
import { viewOf } from "../../store/attempt-view.ts";
import { readHistory } from "../../store/history.ts";
import { SKIP_REASONS } from "../../telemetry/words.ts";
import { formatDuration } from "../../text.ts";
import { settingsFrom } from "../flags.ts";
import { pickJob } from "../jobs.ts";
import { print, printJson, printTable, UsageError } from "../terminal.ts";

interface Flags {
  readonly local?: boolean;
  readonly status?: Status;
  readonly limit: number;
  readonly json?: boolean;
}

export default async function history(name: string | undefined, flags: Flags): Promise<void> {
  if (!flags.local) throw new UsageError("history reads what dev and run stored on this machine. Add --local.");
  await using local = await openLocalStore(settingsFrom(flags));
  const states = await local.store.listStates();
  const records = await readHistory(
    local.store.table,
    name === undefined ? states : [pickJob(name, states, ({ job }) => job)],
    flags,
  );
  if (flags.json) return printJson(records.map(viewOf));
  if (records.length === 0) return print("No attempts.");

  const rows = records.map((record) => {
    const { scheduledTime, job, attempt, status, durationMs, error, warnings } = viewOf(record);
    const note = error ?? (record.skipReason && SKIP_REASONS[record.skipReason]) ?? warnings[0] ?? "";
    return [
      scheduledTime,
      job,
      String(attempt),
      status,
      durationMs === null ? "" : formatDuration(durationMs),
      note.slice(0, 160),
    ];
  });
  printTable(["SCHEDULED", "JOB", "ATTEMPT", "STATUS", "TOOK", ""], rows);
}
