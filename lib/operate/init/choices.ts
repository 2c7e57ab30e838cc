import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { projectName } from "../../compile/project/project.ts";
import type { EntrySettings, Settings } from "../../compile/settings/settings.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { quote } from "../../model/messages/text.ts";
import { describeCalendar, dialectWarning, parseSchedule, type Dialect } from "../../model/schedule/index.ts";
import { ask, confirm } from "../terminal/prompt.ts";
import { survey, type Survey } from "./survey.ts";

/**
 * Settles what the user's flags leave open, by asking or by default. Two things have no default, and stay unset so that
 * every build warns of them: opening a server to the internet, and the dialect, which can move a job to another day.
 */
export async function chooseSettings(given: Settings, root: string, asks: boolean): Promise<EntrySettings> {
  const agrees = async (question: string): Promise<boolean> => !asks || confirm(question, true);
  const dotEnv = join(root, ".env");
  const usesDotEnv = !given.envFile && existsSync(dotEnv) && (await agrees("Read .env in builds and local runs?"));
  const envFile = usesDotEnv ? dotEnv : given.envFile;
  const found = await survey({ ...given, envFile }, root);
  const { entry, cronYaml, build, files } = found;

  const name = projectName(root);
  const app = given.app ?? ((asks && (await answer(`The app's name on AWS (${name}): `))) || name);
  const dialect = given.dialect ?? (await chooseDialect(found, asks));
  const serve =
    given.serve ??
    (asks && build.hasServer ? await confirm("Host the app's server too, open to the internet?") : undefined);
  const ignored = ignoredByGit(files, root);
  const plain = files.filter((path) => !ignored.includes(path));
  const include = [...(given.include ?? [])];
  if (plain.length > 0 && (await agrees(`Ship what the app reads: ${plain.map(quote).join(", ")}?`)))
    include.push(...plain);
  // What git ignores is often a key.
  for (const path of asks ? ignored : [])
    if (await confirm(`The app reads ${quote(path)}, which git ignores. Ship it too?`)) include.push(path);
  return { ...given, entry, cronYaml, app, dialect, serve, include, envFile };
}

function ignoredByGit(paths: readonly string[], cwd: string): string[] {
  if (paths.length === 0) return [];
  const { stdout } = spawnSync("git", ["check-ignore", "-z", "--stdin"], {
    cwd,
    input: paths.join("\0"),
    encoding: "utf8",
  });
  return (stdout ?? "").split("\0").filter(Boolean);
}

async function chooseDialect({ build }: Survey, asks: boolean): Promise<Dialect | undefined> {
  const job = build.manifest.jobs.find(({ schedule }) => dialectWarning(schedule));
  if (!job || !asks) return undefined;
  const readings = (["deno", "standard"] as const).map((dialect) => {
    try {
      return `  ${dialect}: ${describeCalendar(parseSchedule(job.schedule, { ...job, dialect }))}`;
    } catch {
      return `  ${dialect}: is an error`;
    }
  });
  const question = `Deno's runtime and standard cron read the job ${quote(job.name)} differently.\n${readings.join("\n")}\nWhich is right, deno or standard? `;
  for (;;) {
    const chosen = (await answer(question)).toLowerCase();
    if (chosen === "deno" || chosen === "standard") return chosen;
  }
}

async function answer(question: string): Promise<string> {
  const line = await ask(question);
  if (line === undefined)
    throw new DenoCronError("The question was not answered, so nothing was written. Run init again, or add --yes.");
  return line.trim();
}
