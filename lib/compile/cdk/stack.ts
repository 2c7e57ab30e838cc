import { App, Stack, type StackProps } from "aws-cdk-lib";
import { timelineId } from "../../model/names/names.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { DenoCron } from "./deno-cron.ts";
import { domainFor } from "./deployment.ts";
import { SETTLED_CONTEXT } from "./props.ts";
import { inert } from "./scheduled-function.ts";

export type TimelineSettings = EntrySettings & {
  readonly app: string;
  readonly timeline: string;
  /** The folder that the entry has been built into, if it has. */
  readonly builtDir?: string;
};

/** Synthesizes the stack that the commands deploy: one timeline and nothing else. */
export function synthesizeTimeline(
  { builtDir, ...settings }: TimelineSettings,
  app: App,
  stackProps?: StackProps,
): void {
  const { timeline, region } = settings;
  const stack = new Stack(app, timelineId(settings.app, timeline), {
    description: inert(`Cron jobs of ${settings.app}, timeline ${timeline} (deno-cron-aws)`),
    env: { region },
    // Indented, a full stack of jobs with large environments passes CloudFormation's 1 MB.
    suppressTemplateIndentation: true,
    ...stackProps,
  });
  stack.node.setContext(SETTLED_CONTEXT, true);
  const hasOwnDomain = domainFor(settings, timeline) === settings.domain;
  new DenoCron(stack, "Cron", {
    ...settings,
    ...(!hasOwnDomain && { domain: undefined, certificate: undefined }),
    entry: builtDir ?? settings.entry,
  });
  app.synth();
}

/** Without `outdir`, the CDK CLI says where the assembly goes. */
export function createApp(outdir?: string): App {
  return new App({ outdir, autoSynth: false, analyticsReporting: false, stackTraces: false });
}
