import { Stack, type App } from "aws-cdk-lib";
import { timelineId } from "../manifest/names.ts";
import type { EntrySettings } from "../settings/settings.ts";
import { DenoCron } from "./deno-cron.ts";
import { inert } from "./scheduled-function.ts";

export type TimelineSettings = EntrySettings & { readonly app: string; readonly timeline: string };

/** The stack that the commands deploy: one timeline and nothing else. */
export function addTimelineStack(scope: App, settings: TimelineSettings): Stack {
  const { app, timeline, region } = settings;
  const stack = new Stack(scope, timelineId(app, timeline), {
    description: inert(`Cron jobs of ${app}, timeline ${timeline} (deno-cron-aws)`),
    env: { region },
  });
  new DenoCron(stack, "Cron", settings);
  return stack;
}
