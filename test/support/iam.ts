// Judges recorded calls by the policies in a synthesized stack.
import { runSimulation } from "@cloud-copilot/iam-simulate";
import { ACCOUNT, REGION } from "./assembly.ts";

const arn = (service, resource) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
const table = (name) => arn("dynamodb", `table/${name}`);

/** The permissions that AWS demands for a call. */
export function requestsOf({ service, operation, input }) {
  switch (service) {
    case "dynamodb":
      return [{ action: `dynamodb:${operation}`, resource: table(input.TableName) }];
    case "scheduler":
      return [
        { action: `scheduler:${operation}`, resource: arn("scheduler", `schedule/${input.GroupName}/${input.Name}`) },
        {
          action: "iam:PassRole",
          resource: input.Target.RoleArn,
          context: { "iam:PassedToService": "scheduler.amazonaws.com" },
        },
      ];
    case "ssm":
      return [{ action: `ssm:${operation}`, resource: arn("ssm", `parameter${input.Path ?? input.Name}`) }];
    case "secretsmanager": {
      const resource = input.SecretId.startsWith("arn:")
        ? input.SecretId
        : arn("secretsmanager", `secret:${input.SecretId}-AbCdEf`);
      return [{ action: `secretsmanager:${operation}`, resource }];
    }
    default:
      throw new Error(`No permissions are known for ${service} ${operation}`);
  }
}

export function policiesOf(assembly, roleName) {
  const role = assembly.ofType("IAM::Role").find(({ name }) => name === roleName);
  const attached = assembly.ofType("IAM::Policy").filter(({ Properties }) => Properties.Roles.includes(roleName));
  return [...(role.Properties.Policies ?? []), ...attached.map(({ Properties }) => Properties)].map(
    (found) => found.PolicyDocument,
  );
}

export async function isAllowed(policies, { action, resource, context = {} }: any) {
  const result: any = await runSimulation(
    {
      identityPolicies: policies.map((policy, index) => ({ name: `${index}`, policy })),
      serviceControlPolicies: [],
      resourceControlPolicies: [],
      request: {
        principal: `arn:aws:iam::${ACCOUNT}:role/caller`,
        action,
        resource: { resource, accountId: ACCOUNT },
        contextVariables: context,
      },
    },
    {},
  );
  if (result.resultType === "error") throw new Error(`${action} ${resource}: ${JSON.stringify(result.errors)}`);
  return result.overallResult === "Allowed";
}

/**
 * Checks the calls that a stack's roles made. Each must be allowed, and denied if it is aimed at another timeline,
 * whose resources differ in the timeline's id. Returns the actions that were checked.
 */
export async function checkCalls(assembly, calls) {
  const id = assembly.ofType("Scheduler::ScheduleGroup")[0].name;
  const roles = assembly.ofType("IAM::Role").map(({ name }) => name);
  const seen = new Map();
  for (const call of calls.filter(({ caller }) => roles.includes(caller))) {
    for (const request of call.requests ?? requestsOf(call))
      seen.set(JSON.stringify([call.caller, request]), [call.caller, request]);
  }
  const wrong = [];
  for (const [role, request] of seen.values()) {
    const policies = policiesOf(assembly, role);
    if (!(await isAllowed(policies, request))) wrong.push(`denied: ${role} ${request.action} ${request.resource}`);
    if (!request.resource.includes(id)) continue;
    const elsewhere = { ...request, resource: request.resource.replaceAll(id, id.replace(/.{8}$/, "00000000")) };
    if (await isAllowed(policies, elsewhere)) wrong.push(`allowed: ${role} ${request.action} ${elsewhere.resource}`);
  }
  if (wrong.length > 0) throw new Error(wrong.join("\n"));
  return [...new Set([...seen.values()].map(([, request]) => request.action))].sort();
}
