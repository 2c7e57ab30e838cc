import { IN_APP, type Job } from "../../model/manifest/manifest.ts";
import { SIGNING_SECRET } from "../../model/signature/verify.ts";
import { OPTIONAL_VARIABLE } from "../discovery/load-report.ts";
import type { Settings } from "../settings/settings.ts";
import type { ModuleBuild } from "./package-and-discover.ts";

const SET_ON_AWS = /^(TZ|HOME|PATH|LANG|TMPDIR|AWS_(DEFAULT_)?REGION|DENO_DEPLOYMENT_ID)$/;

export interface UnsetVariables {
  /** The variables that the jobs use and that AWS will have only if they are set as secrets. */
  readonly localVariables: readonly string[];
  /** Those that its code names, that have no value here either. They may be optional. */
  readonly otherVariables?: readonly string[];
}

/** The variables that an app reads, and that no setting gives it on AWS. */
export function unsetVariables(jobs: readonly Job[], settings: Settings, module?: ModuleBuild): UnsetVariables {
  const signs = jobs.some(({ request }) => request && request.address !== IN_APP) && !settings.iamFunctions?.length;
  const used = new Set([...(module?.variablesUsed ?? []), ...(signs ? [SIGNING_SECRET] : [])]);
  const isUnset = (name: string): boolean =>
    !SET_ON_AWS.test(name) && !(name in { ...settings.environment, ...settings.secrets });
  return {
    localVariables: [...used].filter(isUnset).sort(),
    otherVariables: [...new Set(module?.variablesNamed)]
      .filter((name) => isUnset(name) && !used.has(name) && !OPTIONAL_VARIABLE.test(name) && !name.startsWith("AWS_"))
      .filter((name) => !Object.values(settings.jobs ?? {}).some(({ environment = {} }) => name in environment))
      .sort(),
  };
}

/** For where the timeline's secrets cannot be looked up. */
export function mayBeMissing(variable: string): string {
  if (variable === SIGNING_SECRET)
    return `Requests are signed only if the timeline has the secret ${variable}. Unless you have already, run: deno-cron-aws secrets set ${variable}`;
  return `The app uses ${variable}, whose value here is not deployed. Unless you have already, run: deno-cron-aws secrets set ${variable}`;
}
