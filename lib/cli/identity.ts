import { findRoot, projectName } from "../build/project.ts";
import { timelineId } from "../manifest/names.ts";
import type { Settings } from "../settings/settings.ts";
import { timelineFromGit } from "./git-timeline.ts";

export interface Identity {
  readonly app: string;
  readonly timeline: string;
}

export function appOf(settings: Settings): string {
  return settings.app ?? projectName(findRoot(settings));
}

/** Which deployed copy a command is about. */
export function identityOf(settings: Settings): Identity {
  return { app: appOf(settings), timeline: settings.timeline ?? timelineFromGit(findRoot(settings)) };
}

export function idOf({ app, timeline }: Identity): string {
  return timelineId(app, timeline);
}
