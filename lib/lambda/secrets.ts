import { isLasting } from "../aws/client.ts";
import { messageOf } from "../errors.ts";
import { SECRETS_VARIABLE, type Deployment } from "../manifest/deployment.ts";

/**
 * Fetches the timeline's secrets, before the tick is claimed. A passing fault is thrown, so that Lambda tries again at
 * no cost to the job. A lasting one is returned, so that it ends up in the history.
 */
export async function fetchSecrets(deployment: Deployment): Promise<Record<string, string> | Error> {
  const references = process.env[SECRETS_VARIABLE];
  try {
    const [stored, managed] = await Promise.all([
      deployment.parameterStore
        ? import("../secrets/parameter-reader.ts").then((reader) => reader.readParameters(deployment.timelineId, true))
        : [],
      references
        ? import("../secrets/manager-reader.ts").then((reader) =>
            reader.readManagedSecrets(JSON.parse(references) as Record<string, string>),
          )
        : {},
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
