import { withSettingsFile } from "../../compile/settings/file.ts";
import { checkSettings } from "../../compile/settings/schema.ts";
import type { EntrySettings, Settings } from "../../compile/settings/settings.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { SETTING_FLAGS } from "./setting-flags.ts";
import { UsageError } from "./terminal.ts";

/** The settings among a command's flags, over those of the settings file. */
export function settingsFrom(flags: object, entry?: string): Settings {
  const given = Object.fromEntries(Object.entries(flags).filter(([key]) => key in SETTING_FLAGS));
  if (entry === undefined && Object.keys(given).length === 0) return withSettingsFile({});
  let checked: Settings;
  try {
    checked = checkSettings({ ...given, entry }, flagFor);
  } catch (error) {
    throw error instanceof DenoCronError ? new UsageError(error.message) : error;
  }
  return withSettingsFile(checked);
}

export function entrySettingsFrom(flags: object, given: string | undefined): EntrySettings {
  const { entry, ...settings } = settingsFrom(flags, given);
  if (entry) return { ...settings, entry };
  throw new UsageError("The entry is missing. Name the app's main module, or run: deno-cron-aws init");
}

function flagFor(path: string): string {
  const [key = "", ...within] = path.split(".");
  const [flags] = SETTING_FLAGS[key as keyof typeof SETTING_FLAGS] ?? ["The entry"];
  return [flags.replace(/ <.*/, ""), ...within.filter((part) => !/^\d+$/.test(part))].join(" ");
}
