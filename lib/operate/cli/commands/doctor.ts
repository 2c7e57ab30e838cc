import { buildApp, type Build } from "../../../compile/build/build-app.ts";
import type { EntrySettings, Settings } from "../../../compile/settings/settings.ts";
import { plural, quote } from "../../../model/messages/text.ts";
import { scratchDirectory } from "../../../runtime/disk/scratch.ts";
import type { Timeline } from "../../control/timeline.ts";
import { checkBootstrap, checkConcurrency, checkCredentials } from "../../doctor/account-checks.ts";
import { checkDeadLetters } from "../../doctor/dead-letters.ts";
import { fault, ok, runCheck, warning, type Finding, type Verdict } from "../../doctor/finding.ts";
import * as checks from "../../doctor/timeline-checks.ts";
import { settingsFrom } from "../flags.ts";
import { identityOf, idOf } from "../identity.ts";
import { missingSecrets, useOf } from "../missing-secrets.ts";
import { print, printJson } from "../terminal.ts";
import { awsFleet } from "../timeline.ts";

export default async function doctor(entry: string | undefined, flags: { json?: boolean }): Promise<void> {
  const settings = settingsFrom(flags, entry);
  const identity = identityOf(settings);
  const fleet = await awsFleet(settings);
  const { config } = fleet;
  const findings: Finding[] = [];
  /** Resolves to whether it passed. */
  const check = async (...args: Parameters<typeof runCheck>): Promise<boolean> => {
    const found = await runCheck(...args);
    findings.push(...found);
    if (!flags.json) found.forEach(printFinding);
    return found.every(({ status }) => status !== "fault");
  };

  // Without these two, every other check would fail for the same reason.
  if (
    (await check("region", async () => ok(await fleet.place()))) &&
    (await check("credentials", () => checkCredentials(config)))
  ) {
    await check("bootstrap", () => checkBootstrap(config));
    const seen: { timeline?: Timeline; build?: Build } = {};
    await check("timeline", async () => {
      const found = await fleet.find(identity.timeline);
      const name = `${quote(identity.timeline)} of the app ${quote(found?.record.app ?? identity.app)}`;
      if (!found || found.record.destroyedAt)
        return warning(`${name} is not deployed here.`, "Run deno-cron-aws deploy, or check --app and --region.");
      seen.timeline = found;
      return ok(`${name} runs revision ${found.record.revision}, with ${plural(found.jobs.length, "job")}`);
    });
    const { timeline } = seen;
    await check("secrets", async () => {
      if (!settings.entry)
        return warning(
          "The app's source is not known here, so neither are its variables.",
          "Name the entry, or run: deno-cron-aws init",
        );
      using scratch = scratchDirectory();
      seen.build = await buildApp(settings as EntrySettings, scratch.path, { needsAddresses: false });
      return judgeSecrets(seen.build, settings, timeline?.record.timelineId ?? idOf(identity));
    });
    await check("concurrency", () => checkConcurrency(config, timeline?.jobs ?? seen.build?.manifest.jobs ?? []));
    if (timeline) {
      const queue = timeline.record.aws?.deadLetterUrl;
      await check("sweeper", () => checks.checkSweeper(timeline));
      await check("schedules", () => checks.checkSchedules(timeline, config));
      await check("pauses", () => checks.checkPauses(timeline));
      await check("dead letters", async () =>
        queue ? checkDeadLetters(queue, timeline.jobs, config) : checks.FROM_EARLIER_RELEASE,
      );
      await check("server", () => checks.checkServerHealth(timeline, config));
      await check("notices", () => checks.checkNotices(timeline, config));
    }
  }
  if (flags.json) printJson(findings.map((finding) => ({ ...finding, fix: finding.fix ?? null })));
  if (findings.some(({ status }) => status === "fault")) process.exitCode = 1;
}

async function judgeSecrets(build: Build, settings: Settings, timelineId: string): Promise<Verdict[]> {
  const { localVariables, otherVariables = [] } = build;
  const missing = await missingSecrets(
    { localVariables: [...localVariables, ...otherVariables] },
    settings,
    timelineId,
  );
  const doubtful = missing.filter((name) => otherVariables.includes(name));
  const verdicts = missing
    .filter((name) => !doubtful.includes(name))
    .map((name) => fault(`${useOf(name)}, which the timeline lacks.`, `Run deno-cron-aws secrets set ${name}`));
  if (doubtful.length > 0) {
    const message = `The code reads ${doubtful.join(", ")}, which neither the timeline nor your env file has.`;
    verdicts.push(warning(message, "Set each that is not optional: deno-cron-aws secrets set <name>"));
  }
  return verdicts.length > 0 ? verdicts : [ok("the timeline has every variable that the code names")];
}

function printFinding({ status, check, message, fix }: Finding): void {
  const head = `${status.padEnd(9)}${check.padEnd(14)}`;
  print(head + [...message.split("\n"), ...(fix ? [`Fix: ${fix}`] : [])].join(`\n${" ".repeat(head.length)}`));
}
