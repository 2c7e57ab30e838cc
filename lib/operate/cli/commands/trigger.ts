import { DenoCronError } from "../../../model/messages/errors.ts";
import { viewOf } from "../../control/attempt-view.ts";
import { START_LIMIT_MINUTES } from "../../control/timeline.ts";
import { pickJob } from "../jobs.ts";
import { print, printJson, printNote, printWarnings } from "../terminal.ts";
import { TerminalLog } from "../terminal-log.ts";
import { requireLive, withTimeline, type ControlFlags } from "../timeline.ts";

export default function trigger(name: string, flags: ControlFlags & { wait?: boolean; at?: number }): Promise<void> {
  return withTimeline(flags, async (timeline) => {
    requireLive(timeline);
    const job = pickJob(name, timeline.jobs);
    if (flags.at !== undefined && flags.at > Date.now())
      printWarnings(["--at is in the future. The job runs now, but the history lists it under that time."]);
    const executionId = await timeline.trigger(job, flags.at);
    const started = `Triggered ${job.name} on ${timeline.record.timeline}: execution ${executionId}`;
    if (!flags.wait) return flags.json ? printJson({ job: job.name, executionId }) : print(started);

    printNote(started);
    const record = await timeline.outcome(job, executionId, START_LIMIT_MINUTES * 60_000);
    if (!record) {
      throw new DenoCronError(
        `The execution has not begun after ${START_LIMIT_MINUTES} minutes, though it still may. Look for throttles and errors on its function.`,
      );
    }
    if (flags.json) printJson(viewOf(record));
    else new TerminalLog(process.stdout).event({ kind: "attempt", record });
    if (record.status !== "ok") process.exitCode = 1;
  });
}
