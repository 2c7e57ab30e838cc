import { resolve } from "node:path";
import { mayBeMissing } from "../../../compile/build/variables.ts";
import { checkAssemblyFolder } from "../../../compile/cdk/assembly-folder.ts";
import { createApp, synthesizeTimeline } from "../../../compile/cdk/stack.ts";
import { shownPath } from "../../../compile/files/files.ts";
import { buildInScratch, printJobs } from "../built.ts";
import { entrySettingsFrom } from "../flags.ts";
import { identityOf, idOf } from "../identity.ts";
import { print, printJson, printWarnings } from "../terminal.ts";

export default async function synth(entry: string | undefined, flags: { out: string; json?: boolean }): Promise<void> {
  const settings = entrySettingsFrom(flags, entry);
  const directory = resolve(flags.out);
  checkAssemblyFolder(directory);
  using built = await buildInScratch(settings);
  const identity = identityOf(settings);
  synthesizeTimeline({ ...settings, ...identity, builtDir: built.appDir }, createApp(directory));
  const stackName = idOf(identity);
  printWarnings(built.localVariables.map(mayBeMissing));

  if (flags.json) return printJson({ ...identity, stack: stackName, directory, manifest: built.manifest });
  printJobs(built.manifest);
  print(`\nApp ${identity.app}, timeline ${identity.timeline}: stack ${stackName}`);
  print(`Deploy it with: npx aws-cdk deploy --app ${shownPath(directory)}`);
}
