import { findProject, projectName } from "../build/project.ts";
import { PRODUCTION } from "../manifest/names.ts";
import type { EntrySettings } from "../settings/settings.ts";

export interface Identity {
  readonly app: string;
  readonly timeline: string;
}

/** Which deployed copy a command is about. */
export function identityOf(settings: EntrySettings): Identity {
  return { app: settings.app ?? projectName(findProject(settings).root), timeline: settings.timeline ?? PRODUCTION };
}
