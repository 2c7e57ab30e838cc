import { ArnFormat, Stack, Token } from "aws-cdk-lib";
import type * as iam from "aws-cdk-lib/aws-iam";
import type * as secretsmanager from "aws-cdk-lib/aws-secretsmanager";
import { SECRETS_VARIABLE, type Deployment } from "../manifest/deployment.ts";
import { parseSecretReference, secretsPath } from "../secrets/parameters.ts";
import type { Settings } from "../settings/settings.ts";
import { allow } from "./policy.ts";

/** A Secrets Manager secret, or one field of one that holds JSON. As a string: `<name or ARN>#<field>`. */
export type SecretProp =
  string | secretsmanager.ISecret | { readonly secret: secretsmanager.ISecret; readonly field: string };

export function toSecretReference(prop: SecretProp): string {
  if (typeof prop === "string") return prop;
  // The partial ARN of a secret that was imported by name is ambiguous if the name ends like an ARN's suffix.
  const idOf = (secret: secretsmanager.ISecret): string => secret.secretFullArn ?? secret.secretName;
  return "secret" in prop ? `${idOf(prop.secret)}#${prop.field}` : idOf(prop);
}

/** Lets the jobs read their secrets, and returns the variables that tell the handler which. No value is in either. */
export function connectSecrets(
  role: iam.IRole,
  deployment: Deployment,
  references: Settings["secrets"] = {},
  props: Readonly<Record<string, SecretProp>> = {},
): Record<string, string> {
  const stack = Stack.of(role);
  if (deployment.parameterStore) {
    const path = stack.formatArn({
      service: "ssm",
      resource: "parameter",
      resourceName: secretsPath(deployment.timelineId).slice(1),
    });
    role.addToPrincipalPolicy(allow(["ssm:GetParametersByPath"], path));
  }
  for (const [name, reference] of Object.entries(references)) {
    const prop = props[name];
    if (typeof prop === "object") {
      ("secret" in prop ? prop.secret : prop).grantRead(role);
      continue;
    }
    const { id } = parseSecretReference(reference);
    const byName = (): string =>
      stack.formatArn({
        service: "secretsmanager",
        resource: "secret",
        resourceName: `${id}-??????`,
        arnFormat: ArnFormat.COLON_RESOURCE_NAME,
      });
    role.addToPrincipalPolicy(
      allow(["secretsmanager:GetSecretValue"], id.startsWith("arn:") || Token.isUnresolved(id) ? id : byName()),
    );
  }
  return Object.keys(references).length > 0 ? { [SECRETS_VARIABLE]: stack.toJsonString(references) } : {};
}
