import { paginateListSchedules, SchedulerClient } from "@aws-sdk/client-scheduler";
import { formatDuration, plural, quote } from "../../model/messages/text.ts";
import { scheduleName, SWEEPER } from "../../model/names/names.ts";
import { MINUTE_MS } from "../../model/schedule/index.ts";
import { SILENT_SWEEPS, SWEEP_MINUTES } from "../../runtime/engine/sweep.ts";
import { NOTIFY_SECRET } from "../../runtime/notify/notice.ts";
import { parseWebhook } from "../../runtime/notify/webhook.ts";
import { readHeartbeat, readNoticeBook } from "../../runtime/store/sweeper-items.ts";
import { connect, type ClientConfig } from "../account/account.ts";
import { subscribersOf, webhookOf } from "../account/receivers.ts";
import type { Timeline } from "../control/timeline.ts";
import { checkedUrl, probeServer } from "../deploy/server-check.ts";
import { fault, ok, warning, type Verdict } from "./finding.ts";

export const FROM_EARLIER_RELEASE = warning(
  "An earlier release deployed this revision, and did not record what this check needs.",
  "Run deno-cron-aws deploy",
);

export async function checkSweeper({ store, record }: Timeline): Promise<Verdict> {
  const heartbeat = await readHeartbeat(store.table);
  if (!record.aws?.deadLetterUrl) return FROM_EARLIER_RELEASE;
  const silence = Date.now() - Math.max(heartbeat?.at ?? 0, record.deployedAt);
  const ago = `${formatDuration(Math.max(0, silence))} ago`;
  return silence <= SILENT_SWEEPS * SWEEP_MINUTES * MINUTE_MS
    ? ok(
        heartbeat && heartbeat.at > record.deployedAt
          ? `it last ran ${ago}`
          : `it was deployed ${ago}, and runs every ${SWEEP_MINUTES} minutes`,
      )
    : fault(
        `No sweep has succeeded for ${formatDuration(silence)}, so missed ticks are not run and no notice may be sent.`,
        "Check its schedule and the dead letters below, and look for its faults in: deno-cron-aws logs",
      );
}

export async function checkSchedules({ record, jobs }: Timeline, config: ClientConfig): Promise<Verdict> {
  const { timelineId, aws } = record;
  const states = new Map<string | undefined, string | undefined>();
  for await (const { Schedules = [] } of paginateListSchedules(
    { client: connect(SchedulerClient, config) },
    { GroupName: timelineId },
  ))
    for (const { Name, State } of Schedules) states.set(Name, State);

  const wanted = [
    { owner: "the sweeper", name: scheduleName(timelineId, SWEEPER, 1) },
    ...jobs.flatMap(({ id, name, triggers }) =>
      triggers.map((_, index) => ({
        owner: quote(name),
        name: scheduleName(timelineId, id + (aws?.functionSuffix ?? ""), index + 1),
      })),
    ),
  ];
  const wrong = wanted.filter(({ name }) => states.get(name) !== "ENABLED");
  if (wrong.length === 0) return ok(`${wanted.length} enabled`);
  const lines = wrong
    .slice(0, 10)
    .map(({ owner, name }) => `${owner}: ${name} is ${states.has(name) ? "disabled" : "missing"}`);
  return fault(
    [`${plural(wrong.length, "schedule")} will not fire:`, ...lines].join("\n"),
    `Enable or restore ${wrong.length > 1 ? "them" : "it"} in the group ${timelineId}, in the EventBridge Scheduler console. To hold a job, use pause.`,
  );
}

/** A paused job raises no alarm, so a forgotten resume would go unseen. */
export async function checkPauses(timeline: Timeline): Promise<Verdict | []> {
  const names = (await timeline.statuses()).flatMap(({ job, paused }) => (paused ? quote(job.name) : []));
  if (names.length === 0) return [];
  return warning(
    `Paused, and so not running: ${names.slice(0, 10).join(", ")}${names.length > 10 ? ` and ${names.length - 10} more` : ""}.`,
    "When it is time, run deno-cron-aws resume with their names, or with --all.",
  );
}

export async function checkServerHealth(timeline: Timeline, config: ClientConfig): Promise<Verdict | []> {
  const { server } = timeline.record;
  if (!server) return [];
  const url = checkedUrl(server);
  const { status, cause } = await probeServer(timeline, url, config);
  const fix = "See why with: deno-cron-aws logs --server";
  if (status === undefined) return fault(`${url} is not up: ${cause}.`, fix);
  return status >= 500 ? fault(`${url} answers ${status}.`, fix) : ok(`${url} answers ${status}`);
}

export async function checkNotices({ record, store }: Timeline, config: ClientConfig): Promise<Verdict[]> {
  const { timelineId, aws } = record;
  if (!aws?.deadLetterUrl) return [FROM_EARLIER_RELEASE];
  const verdicts: Verdict[] = [];
  const url = await webhookOf(timelineId, aws, config);
  if (url) {
    const { kind } = parseWebhook(url);
    const { trouble } = await readNoticeBook(store.table, "webhook");
    const fix = `Check ${NOTIFY_SECRET} with: deno-cron-aws notify --test`;
    verdicts.push(
      trouble ? fault(`The last notice was not sent: ${trouble.cause}.`, fix) : ok(`notices go to a ${kind} webhook`),
    );
  }
  if (aws.topicArn)
    verdicts.push(await checkTopic(aws.topicArn, (await readNoticeBook(store.table, "topic")).trouble?.cause, config));
  if (verdicts.length > 0) return verdicts;
  return [
    warning(
      "Nobody would be told of a failure.",
      `Run deno-cron-aws secrets set ${NOTIFY_SECRET}, or deploy with --alarms <email>.`,
    ),
  ];
}

async function checkTopic(topicArn: string, trouble: string | undefined, config: ClientConfig): Promise<Verdict> {
  if (trouble)
    return fault(
      `The last notice was not published: ${trouble}`,
      "Let the sweeper's role publish, in the policy of the topic and of its key.",
    );
  const { confirmed, pending } = await subscribersOf(topicArn, config);
  if (confirmed > 0) return ok(`the alarms' topic has ${plural(confirmed, "subscriber")}`);
  return fault(
    "The alarms' topic has no confirmed subscriber, so it tells nobody.",
    pending > 0 ? "Open the link in the mail from AWS Notifications." : `Subscribe to ${topicArn} in the SNS console.`,
  );
}
