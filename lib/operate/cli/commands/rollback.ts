import { DenoCronError } from "../../../model/messages/errors.ts";
import { quote } from "../../../model/messages/text.ts";
import { scratchDirectory } from "../../../runtime/disk/scratch.ts";
import { kvTableName } from "../../../runtime/kv/names.ts";
import { readDeployed, type RevisionRecord } from "../../../runtime/store/timeline-record.ts";
import { clientConfig } from "../../account/account.ts";
import { compareAlarms, compareJobs, compareServers, hostingOf } from "../../deploy/job-changes.ts";
import { prepareKvFor } from "../../deploy/kv-rollback.ts";
import { LiveStack } from "../../deploy/live-stack.ts";
import { rollbackTemplate } from "../../deploy/rollback-template.ts";
import { TemplateArchive } from "../../deploy/template-archive.ts";
import { Deployer } from "../../deploy/toolkit.ts";
import { printDeployed } from "../deployed.ts";
import { settingsFrom } from "../flags.ts";
import { printNote } from "../terminal.ts";
import { requireLive, withTimeline } from "../timeline.ts";

export default function rollback(wanted: string | undefined, flags: { json?: boolean }): Promise<void> {
  return withTimeline(flags, async (deployed) => {
    requireLive(deployed);
    const settings = settingsFrom(flags);
    const config = clientConfig(settings);
    const { app, timeline, timelineId, revision, aws } = deployed.record;
    const target = pickRevision(await deployed.revisions(), revision, wanted);
    const stack = aws && (await LiveStack.find(aws.stackId, config));
    if (!stack || stack.described.ParentId) {
      throw new DenoCronError(
        `The timeline's stack is gone, or is nested in another. Check out that revision's source and deploy it.`,
      );
    }

    await prepareKvFor(target, deployed.store.table.sibling(kvTableName(timelineId)));
    printNote(`Rolling timeline ${timeline} back from revision ${revision} to ${target.revision}`);
    using assembly = scratchDirectory();
    const template = await rollbackTemplate(stack, new TemplateArchive(aws.assetBucket, config), timelineId, target);
    const hasCluster = Object.values(template.Resources).some(({ Type }) => Type === "AWS::ECS::Cluster");
    const [running] = hasCluster ? [] : await deployed.runningOnFargate();
    if (running !== undefined)
      throw new DenoCronError(
        `The job ${quote(running)} is running on Fargate, which revision ${target.revision} does not have. Nothing was changed. Roll back when the run has ended, or check out that revision's source and deploy it.`,
      );
    stack.writeAssembly(assembly.path, template, aws.assetBucket);
    await (
      await Deployer.connect(config, printNote)
    ).deploy(assembly.path, { timeline, timelineId, stackName: stack.name });
    const after = await readDeployed(deployed.store.table);
    await printDeployed(
      { ...settings, app, timeline },
      {
        ...compareJobs(deployed.jobs, after?.jobs ?? []),
        ...compareServers(hostingOf(deployed.record), after && hostingOf(after.record)),
        ...compareAlarms(aws.topicArn, after?.record.aws?.topicArn),
      },
      flags.json,
    );
  });
}

/** A revision can be named by the start of its id. By default it is the one before the current. */
function pickRevision(revisions: readonly RevisionRecord[], current: string, wanted = ""): RevisionRecord {
  const matching = revisions.filter(({ revision }) => revision !== current && revision.startsWith(wanted));
  const [target] = matching;
  const fix = "The revisions command lists them.";
  if (wanted && current.startsWith(wanted)) throw new DenoCronError(`The timeline already runs revision ${current}.`);
  if (!target)
    throw new DenoCronError(
      wanted ? `There is no revision ${quote(wanted)}. ${fix}` : "There is no earlier revision to go back to.",
    );
  if (wanted && matching.some(({ revision }) => revision !== target.revision))
    throw new DenoCronError(`Several revisions start with ${quote(wanted)}. ${fix}`);
  return target;
}
