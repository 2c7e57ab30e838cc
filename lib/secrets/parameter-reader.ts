import { GetParametersByPathCommand, SSMClient, type Parameter } from "@aws-sdk/client-ssm";
import { callLimit, REQUEST_LIMITS } from "../aws/client.ts";
import { fromParameterValue, secretsPath } from "./parameters.ts";

let shared: SSMClient | undefined;

export interface StoredSecret {
  readonly name: string;
  readonly value: string;
  readonly changedAt?: Date;
}

/** A timeline's secrets. Without `decrypt`, their values are of no use. */
export async function readParameters(
  timelineId: string,
  decrypt: boolean,
  client?: SSMClient,
): Promise<StoredSecret[]> {
  // Many jobs start in the same second, and Parameter Store's default rate is low.
  client ??= shared ??= new SSMClient({ requestHandler: REQUEST_LIMITS, maxAttempts: 6 });
  const Path = secretsPath(timelineId);
  const parameters: Parameter[] = [];
  let NextToken: string | undefined;
  do {
    const page = await client.send(
      new GetParametersByPathCommand({ Path, WithDecryption: decrypt, NextToken }),
      callLimit(),
    );
    parameters.push(...(page.Parameters ?? []));
    NextToken = page.NextToken;
  } while (NextToken);
  return parameters.map(({ Name = "", Value = "", LastModifiedDate }) => {
    return { name: Name.slice(Path.length + 1), value: fromParameterValue(Value), changedAt: LastModifiedDate };
  });
}
