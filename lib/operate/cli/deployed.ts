import type { ClientConfig } from "../account/account.ts";
import type { Timeline } from "../control/timeline.ts";
import { checkedUrl, checkServer } from "../deploy/server-check.ts";
import { printNote, printWarnings } from "./terminal.ts";

/** Throws if the timeline has a server that does not come up. Returns what to tell the user of it. */
export async function confirmServer(timeline: Timeline, config: ClientConfig): Promise<string[]> {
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
