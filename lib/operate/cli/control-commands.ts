import { Option, type Command } from "commander";
import { json, lazily, parseCount, parseMoment, parseTime, port } from "./command-parts.ts";

/** The commands that work on a timeline, on AWS or with --local. */
export function addControlCommands(program: Command): void {
  const command = (usage: string, description: string): Command =>
    program
      .command(usage)
      .description(description)
      .option("--local", "work on what dev and run stored here, and not on AWS");
  const loadPause = (): Promise<typeof import("./commands/pause.ts")> => import("./commands/pause.ts");
  const loadTimelines = (): Promise<typeof import("./commands/timelines.ts")> => import("./commands/timelines.ts");

  command("timelines", "list the app's timelines")
    .option("--all", "of every app in the region, or in the state folder")
    .addOption(json())
    .action(lazily(loadTimelines, "timelines"));
  command("revisions", "list a timeline's revisions, newest first")
    .addOption(json())
    .action(lazily(loadTimelines, "revisions"));
  command("list", "list jobs, with their last status and next run")
    .addOption(json())
    .action(lazily(() => import("./commands/list.ts")));
  command("history [job]", "list attempts, latest scheduled time first")
    .addOption(
      new Option("--status <status>", "only attempts that are in this state").choices([
        "running",
        "ok",
        "error",
        "skipped",
      ]),
    )
    .option("--since <time>", "scheduled from this ISO time, or this long ago (2h, 7d)", parseMoment)
    .option("--until <time>", "scheduled up to this time", parseMoment)
    .option("--limit <n>", "how many attempts", parseCount, 50)
    .option("--after <cursor>", "continue after the attempt with this cursor")
    .addOption(json())
    .action(lazily(() => import("./commands/history.ts")));
  command("logs [job-or-execution]", "show the logs of a job, an execution, or all jobs")
    .option("--server", "show only the server's logs")
    .option("-f, --follow", "keep showing new lines")
    .option(
      "--since <time>",
      "from this ISO time, or this long ago (default: an hour, or the last execution)",
      parseMoment,
    )
    .addOption(json())
    .action(lazily(() => import("./commands/logs.ts")));
  command("trigger <job>", "run a job now, unless it is running")
    .option("--wait", "wait for it, retries included, and exit with its outcome")
    .option("--at <time>", "the scheduled time that the job is told", parseTime)
    .addOption(json())
    .action(lazily(() => import("./commands/trigger.ts")));
  command("backfill <job>", "run the ticks of a range that have no ok execution, oldest first")
    .requiredOption("--from <time>", "from this ISO time, or this long ago (2h, 7d)", parseMoment)
    .requiredOption("--to <time>", "up to this time, which is included; 0s is now", parseMoment)
    .option("--dry-run", "list them, and run nothing")
    .option("-y, --yes", "do not ask when there are more than 10")
    .addOption(json())
    .action(lazily(() => import("./commands/backfill.ts")));
  command("pause [jobs...]", "stop jobs from running on their schedules")
    .option("--all", "every job")
    .addOption(json())
    .action(lazily(loadPause, "pause"));
  command("resume [jobs...]", "let them run again, from their next tick")
    .option("--all", "every job")
    .addOption(json())
    .action(lazily(loadPause, "resume"));
  command("dashboard", "serve the dashboard on 127.0.0.1, for all the app's timelines")
    .addOption(port())
    .addOption(json())
    .action(lazily(() => import("./commands/dashboard.ts")));
}
