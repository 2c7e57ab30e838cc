import type { Job } from "../../../model/manifest/manifest.ts";
import { DenoCronError } from "../../../model/messages/errors.ts";
import { plural } from "../../../model/messages/text.ts";
import { DAY_MS, formatTime } from "../../../model/schedule/index.ts";
import { describeEvent } from "../../../runtime/telemetry/words.ts";
import { viewOf, type AttemptView } from "../../control/attempt-view.ts";
import { backfillTick, ticksToBackfill } from "../../control/backfill.ts";
import type { Timeline } from "../../control/timeline.ts";
import { pickJob } from "../jobs.ts";
import { confirm } from "../../terminal/prompt.ts";
import { print, printJson, printNote, printWarnings, UsageError } from "../terminal.ts";
import { requireLive, withTimeline, type ControlFlags } from "../timeline.ts";

const ASK_ABOVE = 10;

interface Flags extends ControlFlags {
  readonly from: number;
  readonly to: number;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export default function backfill(name: string, flags: Flags): Promise<void> {
  const { from, json } = flags;
  if (from > flags.to) throw new UsageError("--from is later than --to. Give the earlier time first.");
  const to = Math.min(flags.to, Date.now());
  const say = json ? printNote : print;
  return withTimeline(flags, async (timeline) => {
    requireLive(timeline);
    const job = pickJob(name, timeline.jobs);
    await timeline.backend.freeAbandonedLocks?.(timeline.store);
    const ticks = await ticksToBackfill(timeline, job, from, to);
    const { historyDays } = timeline.record;
    if (to < flags.to)
      printWarnings(["The range ends in the future. Ticks that are not due yet are left to the schedule."]);
    if ((ticks[0] ?? Infinity) < Date.now() - historyDays * DAY_MS)
      printWarnings([
        `The history keeps ${historyDays} days, so older ticks may have run although it does not say so.`,
      ]);
    say(
      `${job.name} on ${timeline.record.timeline} has ${plural(ticks.length, "tick")} with no ok execution from ${formatTime(from)} to ${formatTime(to)}.`,
    );

    if (flags.dryRun) {
      const times = ticks.map(formatTime);
      return json ? printJson(times.map((scheduledTime) => ({ job: job.name, scheduledTime }))) : times.forEach(print);
    }
    if (ticks.length > ASK_ABOVE && !flags.yes && !(await confirm(`Run all ${ticks.length}, one at a time?`)))
      throw new DenoCronError(`Nothing was run. Add --yes to run all ${ticks.length}, or --dry-run to list them.`);

    const results = await runAll(timeline, job, ticks, say);
    const failed = results.filter(({ status }) => status !== "ok").length;
    if (json) printJson(results);
    if (failed > 0)
      throw new DenoCronError(
        `${failed} of ${plural(ticks.length, "tick")} did not end ok. Run this again to retry those alone.`,
      );
  });
}

async function runAll(
  timeline: Timeline,
  job: Job,
  ticks: readonly number[],
  say: (text: string) => void,
): Promise<AttemptView[]> {
  const results: AttemptView[] = [];
  for (const [index, tick] of ticks.entries()) {
    const place = `[${index + 1}/${ticks.length}] ${formatTime(tick)}`;
    let waits = 0;
    const record = await backfillTick(timeline, job, tick, () => {
      if (++waits === 8) printNote(`${place} waits for another execution of the job`);
    });
    say(`${place} ${describeEvent({ kind: "attempt", record }).message}`);
    results.push(viewOf(record));
  }
  return results;
}
