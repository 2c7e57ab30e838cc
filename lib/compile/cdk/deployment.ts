import { Stack } from "aws-cdk-lib";
import type { Construct } from "constructs";
import type { Deployment } from "../../model/deployment/deployment.ts";
import { DEFAULT_GRACE_SECONDS, DEFAULT_HISTORY_DAYS, isLong } from "../../model/limits/limits.ts";
import type { Manifest } from "../../model/manifest/manifest.ts";
import { DenoCronError } from "../../model/messages/errors.ts";
import { digest, PRODUCTION, timelineId } from "../../model/names/names.ts";
import { functionSuffixFor } from "../build/shards.ts";
import { VERSION } from "../files/installation.ts";
import { findRoot, projectName } from "../project/project.ts";
import { withSettingsFile } from "../settings/file.ts";
import type { Settings } from "../settings/settings.ts";
import { forTemplate } from "./props.ts";

/** Settles a construct's names, and all that its handler has to be told. */
export function deploymentOf(scope: Construct, settings: Settings, manifest: Manifest): Deployment {
  const { app = defaultApp(scope), timeline = PRODUCTION } = settings;
  const variables = [settings, ...Object.values(settings.jobs ?? {})].flatMap(({ environment = {} }) =>
    Object.keys(environment),
  );
  const deployment = {
    app,
    project: settings.app ?? projectName(findRoot(settings)),
    timeline,
    timelineId: timelineId(app, timeline),
    functionSuffix: functionSuffixFor(manifest.jobs),
    historyDays: settings.historyDays ?? DEFAULT_HISTORY_DAYS,
    graceSeconds: settings.grace ?? DEFAULT_GRACE_SECONDS,
    metrics: settings.metrics ?? "trouble",
    parameterStore: settings.parameterStore ?? true,
    variableNames: [...new Set(variables)],
    domain: manifest.server && domainOf(scope, settings, timeline),
    fargate: manifest.jobs.some(isLong) || settings.keepFargate || undefined,
  };
  return { ...deployment, revision: digest(12, VERSION, manifest.revision, deployment, forTemplate(settings)) };
}

/** A host name can belong to only one timeline, and the settings file is every branch's. */
function isReservedForProduction({ domain, entry }: Settings, timeline: string): boolean {
  return timeline !== PRODUCTION && [{ entry }, {}].some((place) => withSettingsFile(place).domain === domain);
}

export function domainFor(settings: Settings, timeline: string): string | undefined {
  return isReservedForProduction(settings, timeline) ? undefined : settings.domain;
}

function domainOf(scope: Construct, settings: Settings, timeline: string): string | undefined {
  if (isReservedForProduction(settings, timeline)) return undefined;
  const { domain, certificate } = settings;
  if (!domain !== !certificate)
    throw new DenoCronError(
      `${scope.node.path}: domain and certificate go together. Set both: the server's host name, and the ARN of its ACM certificate in us-east-1.`,
    );
  return domain;
}

/** The stack's name, which no other stack in its region has, and the path from it to the construct. */
function defaultApp(scope: Construct): string {
  let stack = Stack.of(scope);
  while (stack.nestedStackParent) stack = stack.nestedStackParent;
  return stack.stackName + scope.node.path.slice(stack.node.path.length);
}
