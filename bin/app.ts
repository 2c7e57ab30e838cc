import { createApp, synthesizeTimeline } from "../lib/compile/cdk/stack.ts";
import { entrySettingsFrom } from "../lib/operate/cli/flags.ts";
import { identityOf } from "../lib/operate/cli/identity.ts";
import { flagsFromContext } from "../lib/operate/cli/setting-flags.ts";
import { printError } from "../lib/operate/cli/terminal.ts";

// The CDK app that cdk.json runs. Settings come from context: cdk deploy -c entry=path/to/main.ts -c timeline=test

const app = createApp();
const context = (key: string): unknown => app.node.tryGetContext(key);
try {
  const settings = entrySettingsFrom(flagsFromContext(context), context("entry") as string | undefined);
  synthesizeTimeline({ ...settings, ...identityOf(settings) }, app);
} catch (error) {
  printError(error);
  process.exitCode = 1;
}
