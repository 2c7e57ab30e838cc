import { join, resolve } from "node:path";
import { shownPath } from "../../../compile/files/files.ts";
import { openStateFolder } from "../../../compile/files/state-folder.ts";
import { copyBuild } from "../../../compile/packaging/output.ts";
import { isLong } from "../../../model/limits/limits.ts";
import { plural } from "../../../model/messages/text.ts";
import { buildInScratch, printJobs } from "../built.ts";
import {
  ASSUMED_LONG_MINUTES,
  ASSUMED_SECONDS,
  ASSUMED_SERVER,
  fargateCost,
  monthlyCost,
  SERVER_COST,
} from "../cost.ts";
import { entrySettingsFrom } from "../flags.ts";
import { print, printJson } from "../terminal.ts";

export default async function build(entry: string | undefined, flags: { out?: string; json?: boolean }): Promise<void> {
  const settings = entrySettingsFrom(flags, entry);
  using built = await buildInScratch(settings);
  const out = flags.out ? resolve(flags.out) : join(openStateFolder(), "build");
  copyBuild(built.appDir, out);
  if (flags.json) return printJson(built.manifest);
  printJobs(built.manifest);
  const { server } = built.manifest;
  print(
    `\nBuilt ${plural(built.manifest.jobs.length, "job")}${server ? " and the server" : ""} into ${shownPath(out)}`,
  );
  const dollars = (monthlyCost(built.manifest.jobs, settings) + (server ? SERVER_COST.monthly : 0)).toFixed(2);
  const long = built.manifest.jobs.filter(isLong);
  print(
    `On AWS: about $${dollars} a month before any free tier, if each run${long.length > 0 ? " on Lambda" : ""} takes ${ASSUMED_SECONDS} s (us-east-1 prices).`,
  );
  if (long.length > 0)
    print(
      `Of that, $${long.reduce((sum, job) => sum + fargateCost(job), 0).toFixed(2)} is Fargate for ${plural(long.length, "long job")}, at ${ASSUMED_LONG_MINUTES} minutes a run.`,
    );
  if (server)
    print(
      `Of that, $${SERVER_COST.monthly.toFixed(2)} is the server, if it is always up. A million requests of ${ASSUMED_SERVER.cpuMs} ms add $${SERVER_COST.perMillionRequests.toFixed(2)}.`,
    );
}
