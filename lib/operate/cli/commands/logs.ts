import { setTimeout as sleep } from "node:timers/promises";
import { DenoCronError } from "../../../model/messages/errors.ts";
import { printable, quote } from "../../../model/messages/text.ts";
import { SERVER } from "../../../model/names/names.ts";
import { scheduledSecondOf } from "../../../runtime/engine/state.ts";
import { writeLine } from "../../../runtime/telemetry/write.ts";
import { logsOfExecution, logsOfUnrecorded, type LogLine, type LogQuery } from "../../control/backend.ts";
import type { Timeline } from "../../control/timeline.ts";
import { pickJob } from "../jobs.ts";
import { interrupted, print, printWarnings } from "../terminal.ts";
import { TerminalLog } from "../terminal-log.ts";
import { withTimeline, type ControlFlags } from "../timeline.ts";

const HOUR_MS = 3_600_000;
const POLL_MS = 1000;
/** CloudWatch can show a line well after later ones, so each poll looks this far back again. */
const OVERLAP_MS = 60_000;

interface Flags extends ControlFlags {
  readonly follow?: boolean;
  readonly since?: number;
  readonly server?: boolean;
}

export default function logs(subject: string | undefined, flags: Flags): Promise<void> {
  if (flags.server && subject !== undefined)
    printWarnings([`--server shows only the server's logs, so ${quote(subject)} is ignored.`]);
  return withTimeline(flags, async (timeline) => {
    const query = flags.server ? serverQuery(timeline, flags.since) : await queryFor(timeline, subject, flags.since);
    const lines = flags.follow ? follow(timeline, query) : timeline.backend.logs(query);
    if (!flags.json) {
      const log = new TerminalLog(process.stdout);
      for await (const line of lines) await log.line(line);
      return;
    }
    // One array, written as it comes. With --follow it is closed by Ctrl-C.
    let separator = "[";
    for await (const line of lines) {
      await writeLine(process.stdout, separator + printable(JSON.stringify(line)));
      separator = ",";
    }
    print(separator === "[" ? "[]" : "]");
  });
}

function serverQuery({ record }: Timeline, since = Date.now() - HOUR_MS): LogQuery {
  if (record.server) return { jobId: SERVER, since };
  throw new DenoCronError(`The timeline ${quote(record.timeline)} has no server. It gets one with --serve.`);
}

async function queryFor(timeline: Timeline, subject: string | undefined, since: number | undefined): Promise<LogQuery> {
  const jobs = await timeline.knownJobs();
  if (
    subject !== undefined &&
    !jobs.some(({ name }) => name === subject) &&
    !Number.isNaN(scheduledSecondOf(subject))
  ) {
    const attempts = await timeline.execution(subject);
    if (attempts.length > 0) return logsOfExecution(attempts);
    const query = logsOfUnrecorded(subject);
    if (!(await timeline.backend.logs(query)[Symbol.asyncIterator]().next()).done) return query;
    throw new DenoCronError(
      `There is no execution ${quote(subject)} on this timeline. The history command lists them.`,
    );
  }
  const job = subject === undefined ? undefined : pickJob(subject, jobs);
  if (since !== undefined) return { jobId: job?.id, since };
  // A job that runs seldom should still show its last execution.
  const [latest] = await timeline.history({ limit: 1 }, job);
  const lastRun = latest
    ? logsOfExecution(await timeline.execution(latest.executionId, { id: latest.jobId, name: latest.job })).since
    : Infinity;
  return { jobId: job?.id, since: Math.min(Date.now() - HOUR_MS, lastRun) };
}

async function* follow({ backend }: Timeline, query: LogQuery): AsyncIterable<LogLine> {
  let stopped = false;
  const stop = interrupted().then(() => (stopped = true));
  let seen = new Set<string>();
  for (let { since } = query; !stopped && process.stdout.writable; await Promise.race([sleep(POLL_MS), stop])) {
    const nextSince = Math.max(query.since, Date.now() - OVERLAP_MS);
    const stillAhead = new Set<string>();
    for await (const line of backend.logs({ ...query, since, until: undefined })) {
      if (Date.parse(line.timestamp) >= nextSince - OVERLAP_MS) stillAhead.add(line.id);
      if (!seen.has(line.id)) yield line;
    }
    [since, seen] = [nextSince, stillAhead];
  }
}
