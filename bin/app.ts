import { App } from "aws-cdk-lib";
import { addTimelineStack } from "../lib/cdk/stack.ts";
import { entrySettingsFrom } from "../lib/cli/flags.ts";
import { identityOf } from "../lib/cli/identity.ts";
import { flagsFromText } from "../lib/cli/setting-flags.ts";
import { printError } from "../lib/cli/terminal.ts";

// The CDK app that cdk.json runs. Settings come from context: cdk deploy -c entry=path/to/main.ts -c timeline=test

const app = new App({ autoSynth: false });
const context = (key: string): string | undefined => app.node.tryGetContext(key) as string | undefined;
try {
  const settings = entrySettingsFrom(flagsFromText(context), context("entry"));
  addTimelineStack(app, { ...settings, ...identityOf(settings) });
  app.synth();
} catch (error) {
  printError(error);
  process.exitCode = 1;
}
