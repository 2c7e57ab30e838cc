import { SECRETS_VARIABLE, type Deployment } from "../lib/model/deployment/deployment.ts";
import { messageOf } from "../lib/model/messages/errors.ts";
import { isLasting } from "../lib/runtime/aws/client.ts";
import { NOTIFY_SECRET } from "../lib/runtime/notify/notice.ts";
import type { FetchedSecrets } from "../lib/runtime/runner/head-start.ts";

/**
 * Fetches the timeline's secrets, before the tick is claimed. A passing fault is thrown, so that Lambda tries again at
 * no cost to the job. A lasting one is returned, so that it ends up in the history.
 */
export async function fetchSecrets(deployment: Deployment): Promise<FetchedSecrets> {
  const references = process.env[SECRETS_VARIABLE];
  try {
    const [stored, managed] = await Promise.all([
      deployment.parameterStore
        ? import("../lib/runtime/secrets/parameter-reader.ts").then((reader) =>
            reader.readParameters(deployment.timelineId, true),
          )
        : [],
      references ? readManaged(references) : {},
    ]);
    return { ...Object.fromEntries(stored.map(({ name, value }) => [name, value])), ...managed };
  } catch (error) {
    if (!isLasting(error))
      throw new Error(
        `SSM or Secrets Manager did not answer (they limit their rate, and a VPC needs a route to them): ${messageOf(error)}`,
        {
          cause: error,
        },
      );
    return new Error(`its secrets could not be read: ${messageOf(error)}`);
  }
}

/** For the sweeper, whose variable names no other secret. */
export async function fetchNotifyUrl({ timelineId, parameterStore }: Deployment): Promise<string | undefined> {
  const references = process.env[SECRETS_VARIABLE];
  if (references) return (await readManaged(references))[NOTIFY_SECRET];
  if (!parameterStore) return undefined;
  return (await import("../lib/runtime/secrets/parameter-reader.ts")).readParameter(timelineId, NOTIFY_SECRET);
}

async function readManaged(references: string): Promise<Record<string, string>> {
  const { readManagedSecrets } = await import("../lib/runtime/secrets/manager-reader.ts");
  return readManagedSecrets(JSON.parse(references) as Record<string, string>);
}
