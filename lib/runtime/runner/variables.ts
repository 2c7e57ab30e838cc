import type { Manifest } from "../../model/manifest/manifest.ts";
import type { Environment } from "./supervisor.ts";

export interface JobVariables {
  /** What the app's process gets from its surroundings. */
  readonly inherited: Environment;
  readonly configured: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, string>>;
}

/** What every process of the app's gets, and which of the variables are the app's own. */
export function appVariables(
  { inherited, configured, secrets }: JobVariables,
  { revision }: Manifest,
  timeline: string,
): { env: Environment; ownNames: string[] } {
  const env = {
    ...inherited,
    // Keys of the app's own would not go with the role's token.
    ...("AWS_ACCESS_KEY_ID" in secrets && { AWS_SESSION_TOKEN: undefined }),
    ...configured,
    ...secrets,
    DENO_DEPLOYMENT_ID: configured.DENO_DEPLOYMENT_ID ?? revision,
    CRON_TIMELINE: timeline,
  };
  return { env, ownNames: Object.keys({ ...configured, ...secrets }) };
}
