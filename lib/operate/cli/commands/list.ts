import { printStatuses, statusRows, type StatusRow } from "../statuses.ts";
import { printJson } from "../terminal.ts";
import { warnIfDestroyed, withTimeline, type ControlFlags } from "../timeline.ts";

export default function list(flags: ControlFlags): Promise<void> {
  const show = (rows: StatusRow[]): void => (flags.json ? printJson(rows) : printStatuses(rows));
  return withTimeline(
    flags,
    async (timeline) => {
      warnIfDestroyed(timeline);
      show(await statusRows(timeline));
    },
    () => show([]),
  );
}
