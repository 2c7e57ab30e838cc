import type { Settings } from "../../compile/settings/settings.ts";
import type { ClientConfig } from "../account/account.ts";
import type { Timeline } from "../control/timeline.ts";
import { describeChanges, type JobChanges } from "../deploy/job-changes.ts";
import { checkedUrl, checkServer } from "../deploy/server-check.ts";
import type { Identity } from "./identity.ts";
import { printStatuses, statusRows } from "./statuses.ts";
import { print, printJson, printNote, printWarnings } from "./terminal.ts";
import { awsFleet, noSuchTimeline } from "./timeline.ts";

/** Throws if the timeline has a server that does not come up. Returns what to tell the user of it. */
async function confirmServer(timeline: Timeline, config: ClientConfig): Promise<string[]> {
  const { server } = timeline.record;
  if (!server) return [];
  const url = checkedUrl(server);
  printNote(`Requesting ${url}`);
  const status = await checkServer(timeline, url, config);
  if (status >= 500)
    printWarnings([`The server runs, but answers ${status} for /. See why with: deno-cron-aws logs --server`]);
  if (!server.target) return [`Server: ${url}`];
  return [
    `Server: ${server.url}, and until that points here, ${url}`,
    `Add this DNS record (at a zone's apex, an ALIAS): ${new URL(server.url).host} CNAME ${server.target}`,
  ];
}

/** What a deploy or a rollback has left running, as the timeline itself reports it. */
export async function printDeployed(
  settings: Settings & Identity,
  changes: JobChanges,
  json: boolean | undefined,
): Promise<void> {
  const fleet = await awsFleet(settings);
  const deployed = await fleet.find(settings.timeline);
  if (!deployed) throw await noSuchTimeline(fleet, settings.timeline);
  const { app, timeline, revision, server } = deployed.record;
  const jobs = await statusRows(deployed);
  const serverLines = await confirmServer(deployed, fleet.config);
  if (json)
    return printJson({ app, timeline, revision, ...changes, jobs, url: server?.url, dnsTarget: server?.target });
  print(`\nApp ${app}, timeline ${timeline}, runs revision ${revision}.\n${describeChanges(changes)}\n`);
  printStatuses(jobs);
  if (server) print(`\n${serverLines.join("\n")}`);
}
