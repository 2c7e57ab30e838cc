import { domainFor } from "../../compile/cdk/deployment.ts";
import { createApp, synthesizeTimeline } from "../../compile/cdk/stack.ts";
import { findRoot } from "../../compile/project/project.ts";
import type { EntrySettings } from "../../compile/settings/settings.ts";
import { isLong } from "../../model/limits/limits.ts";
import { quote } from "../../model/messages/text.ts";
import { clientConfig } from "../account/account.ts";
import { compareAlarms, compareJobs, compareServers, hostingOf, type JobChanges } from "../deploy/job-changes.ts";
import { LiveStack } from "../deploy/live-stack.ts";
import type { Deployer } from "../deploy/toolkit.ts";
import { buildInScratch } from "./built.ts";
import { describeCommit } from "./git-timeline.ts";
import { identityOf, idOf, type Identity } from "./identity.ts";
import { missingSecrets } from "./missing-secrets.ts";
import { printNote } from "./terminal.ts";
import { awsFleet, refuseForeignStack } from "./timeline.ts";

export interface Plan {
  readonly identity: Identity;
  readonly changes: JobChanges;
  readonly isNew: boolean;
  readonly missingSecrets: readonly string[];
  readonly mayLackJobs?: boolean;
}

/** Builds and synthesizes an app, and compares it with what its timeline runs. */
export async function plan(settings: EntrySettings, { region }: Deployer, assemblyDir: string): Promise<Plan> {
  const identity = identityOf(settings);
  const found = await (await awsFleet(settings)).find(identity.timeline);
  const live = found?.record.destroyedAt ? undefined : found;
  if (live)
    refuseForeignStack(
      live,
      "A second copy would run every job twice. Deploy it with cdk deploy, or give this one another --app.",
    );

  using built = await buildInScratch(settings);
  const note = settings.note ?? describeCommit(findRoot(settings));
  const stack = await LiveStack.find(idOf(identity), clientConfig(settings));
  const [running] = built.manifest.jobs.some(isLong) ? [] : ((await live?.runningOnFargate()) ?? []);
  if (running !== undefined)
    printNote(`The job ${quote(running)} is running on Fargate, so its cluster stays until a later deploy.`);
  const keepFargate = running !== undefined || settings.keepFargate;
  synthesizeTimeline(
    { ...settings, ...identity, keepFargate, note, region, builtDir: built.appDir },
    createApp(assemblyDir),
    stack?.kept,
  );
  return {
    identity,
    changes: {
      ...compareJobs(live?.jobs ?? [], built.manifest.jobs),
      ...compareServers(
        live && hostingOf(live.record),
        built.manifest.server && { domain: domainFor(settings, identity.timeline) },
      ),
      ...compareAlarms(live?.record.aws?.topicArn, settings.alarms),
    },
    isNew: !found,
    missingSecrets: await missingSecrets(built, settings, idOf(identity)),
    mayLackJobs: built.mayLackJobs,
  };
}
