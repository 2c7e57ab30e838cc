import { LOCAL_TIMELINE } from "../../compile/files/state-folder.ts";
import { appOf } from "../../compile/project/project.ts";
import type { Settings } from "../../compile/settings/settings.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, quote } from "../../model/messages/text.ts";
import { clientConfig } from "../account/account.ts";
import type { AwsFleet } from "../control/aws-fleet.ts";
import type { Fleet } from "../control/fleet.ts";
import type { Timeline } from "../control/timeline.ts";
import { settingsFrom } from "./flags.ts";
import { identityOf } from "./identity.ts";
import { printWarnings } from "./terminal.ts";

export interface ControlFlags {
  readonly local?: boolean;
  readonly json?: boolean;
}

export async function awsFleet(settings: Settings): Promise<AwsFleet> {
  const { AwsFleet } = await import("../control/aws-fleet.ts");
  return new AwsFleet(appOf(settings), settings.app !== undefined, clientConfig(settings));
}

/** Calls back with the app's timelines: on AWS, or with --local in the state folder. */
export async function withFleet<T>(
  flags: ControlFlags,
  use: (fleet: Fleet, settings: Settings) => Promise<T>,
): Promise<T> {
  const settings = settingsFrom(flags);
  if (!flags.local) return use(await awsFleet(settings), settings);
  const [{ LocalFleet }, { LocalState }] = await Promise.all([
    import("../local/fleet.ts"),
    import("../local/store.ts"),
  ]);
  await using state = new LocalState();
  return await use(new LocalFleet(appOf(settings), settings.app !== undefined, state), settings);
}

/** Calls back with the timeline that the flags mean. `ifNothingRan` is for a local one on which nothing has run yet. */
export function withTimeline(
  flags: ControlFlags,
  use: (timeline: Timeline) => Promise<void>,
  ifNothingRan?: () => void,
): Promise<void> {
  return withFleet(flags, async (fleet, settings) => {
    const name = flags.local ? (settings.timeline ?? LOCAL_TIMELINE) : identityOf(settings).timeline;
    const timeline = await fleet.find(name);
    if (timeline) return use(timeline);
    if (flags.local && ifNothingRan) return ifNothingRan();
    throw await noSuchTimeline(fleet, name);
  });
}

export async function noSuchTimeline(fleet: Fleet, name: string): Promise<DenoCronError> {
  const place = await fleet.place();
  const names = (await fleet.timelines()).map(({ record }) => record.timeline);
  const isLocal = place === "local";
  const none = isLocal
    ? " Start it with dev or run, in this folder."
    : " Deploy it, or check --app and --region: timelines --all lists every app's.";
  const fix =
    didYouMean(name, names) ||
    (names.length > 0 ? ` Choose one with --timeline: ${names.map(quote).join(", ")}.` : none);
  return new DenoCronError(
    `The app ${quote(fleet.app)} has no timeline ${quote(name)} ${isLocal ? "on this machine" : `in ${place}`}.${fix}`,
  );
}

const destroyed = (name: string): string => `The timeline ${quote(name)} was destroyed, and only its data is left.`;

export function requireLive({ record }: Timeline): void {
  if (record.destroyedAt) throw new DenoCronError(`${destroyed(record.timeline)} Deploy it again first.`);
}

export function warnIfDestroyed({ record }: Timeline): void {
  if (record.destroyedAt) printWarnings([`${destroyed(record.timeline)} No job runs until you deploy it again.`]);
}

/** The commands deploy and delete only the stacks that hold one timeline and nothing else. */
export function refuseForeignStack({ record }: Timeline, advice: string): void {
  const stack = record.aws?.stackId.split("/")[1];
  if (stack !== record.timelineId)
    throw new DenoCronError(
      `The timeline ${quote(record.timeline)} is part of the stack ${stack}, from your own CDK app. ${advice}`,
    );
}
