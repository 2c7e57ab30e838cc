import { overridesOf } from "../../compile/build/overrides.ts";
import { readEnvFiles } from "../../compile/settings/env-file.ts";
import type { Settings } from "../../compile/settings/settings.ts";
import type { JobVariables } from "../../runtime/runner/variables.ts";

/** A job's variables on this machine or, with no job, the server's. */
export function localVariables(settings: Settings, job?: string): JobVariables {
  return {
    inherited: { ...process.env, TZ: "UTC" },
    configured: { ...settings.environment, ...(job !== undefined && overridesOf(settings, job).environment) },
    secrets: readEnvFiles(settings.envFile),
  };
}
