import { join, resolve } from "node:path";
import { copyBuild } from "../../build/output.ts";
import { shownPath } from "../../files.ts";
import { openStateFolder } from "../../local/state-folder.ts";
import { plural } from "../../text.ts";
import { buildInScratch, printJobs } from "../built.ts";
import { entrySettingsFrom } from "../flags.ts";
import { print, printJson } from "../terminal.ts";

export default async function build(entry: string | undefined, flags: { out?: string; json?: boolean }): Promise<void> {
  using built = await buildInScratch(entrySettingsFrom(flags, entry));
  const out = flags.out ? resolve(flags.out) : join(openStateFolder(), "build");
  copyBuild(built.appDir, out);
  if (flags.json) return printJson(built.manifest);
  printJobs(built.manifest);
  print(`\nBuilt ${plural(built.manifest.jobs.length, "job")} into ${shownPath(out)}`);
}
