import { DenoCronError } from "../../../model/messages/errors.ts";
import { plural, quote } from "../../../model/messages/text.ts";
import { scratchDirectory } from "../../../runtime/disk/scratch.ts";
import { clientConfig, type ClientConfig } from "../../account/account.ts";
import { isBootstrapped, whoAmI } from "../../account/bootstrap.ts";
import { describeChanges } from "../../deploy/job-changes.ts";
import { LiveStack } from "../../deploy/live-stack.ts";
import { Deployer } from "../../deploy/toolkit.ts";
import { printDeployed } from "../deployed.ts";
import { entrySettingsFrom } from "../flags.ts";
import { idOf } from "../identity.ts";
import { offerSecrets, warnOfSecrets } from "../missing-secrets.ts";
import { plan } from "../plan.ts";
import { confirm, isInteractive } from "../../terminal/prompt.ts";
import { print, printJson, printNote, printWarnings } from "../terminal.ts";

interface Flags {
  readonly json?: boolean;
  readonly yes?: boolean;
  readonly bootstrap?: boolean;
  readonly importSecrets?: boolean;
}

export async function deploy(entry: string | undefined, flags: Flags): Promise<void> {
  const settings = entrySettingsFrom(flags, entry);
  const deployer = await Deployer.connect(clientConfig(settings), printNote);
  const needsBootstrap = (await isBootstrapped(clientConfig(settings))) === false;
  if (needsBootstrap) await refuseOtherBootstrap(deployer.region, clientConfig(settings));
  if (needsBootstrap && !flags.bootstrap) await confirmBootstrap(deployer.region, clientConfig(settings));
  using assembly = scratchDirectory();
  const { identity, changes, isNew, mayLackJobs, missingSecrets } = await plan(settings, deployer, assembly.path);
  if (changes.server === "removed" && settings.serve === undefined)
    throw new DenoCronError(
      `The timeline ${quote(identity.timeline)} has a server, which this deploy would take down, with its URL. Nothing was deployed. Add --serve to keep it, or --no-serve to remove it.`,
    );
  if (changes.domain?.from && !changes.domain.to && !flags.yes) await confirmNoDomain(changes.domain.from);
  if (mayLackJobs && !flags.yes) await confirmRemoval(changes.removed);
  if (changes.alarms === "removed")
    printWarnings([
      `This deploy removes the timeline's alarms, since a flag counts for one deploy only. To keep them, put "alarms" in deno-cron-aws.json.`,
    ]);
  await offerSecrets(missingSecrets, settings, identity, flags.importSecrets);

  if (needsBootstrap) await deployer.bootstrap();
  printNote(`Deploying app ${identity.app}, timeline ${identity.timeline}, to ${deployer.region}`);
  const timelineId = idOf(identity);
  await deployer.deploy(assembly.path, { ...identity, timelineId, stackName: timelineId });
  await printDeployed({ ...settings, ...identity }, changes, flags.json);
  if (isNew && !settings.app) {
    printNote(
      `The app is known by its project's name. So that a rename cannot deploy a second copy, put ${JSON.stringify({ app: identity.app })} in deno-cron-aws.json, as init does.`,
    );
  }
}

/** Bootstrapping again would rewrite that stack, and would not help. */
async function refuseOtherBootstrap(region: string, config: ClientConfig): Promise<void> {
  const status = (await LiveStack.find("CDKToolkit", config))?.described.StackStatus;
  if (!status || status === "ROLLBACK_COMPLETE" || status === "REVIEW_IN_PROGRESS") return;
  throw new DenoCronError(
    `The account has a CDKToolkit stack in ${region} (${status}), but not the default bootstrap: it may have another qualifier. Nothing was changed. ` +
      `Use the DenoCron construct in a CDK app that names that qualifier, or ask whoever made the stack for the default one beside it.`,
  );
}

async function confirmBootstrap(region: string, config: ClientConfig): Promise<void> {
  const { account } = await whoAmI(config);
  const need = `The account ${account} is not bootstrapped in ${region}: a deploy needs CDK's bucket and roles there. One of those roles has an administrator's rights.`;
  if (isInteractive() && (await confirm(`${need} Create them now?`, true))) return;
  throw new DenoCronError(
    `${need} Nothing was deployed. Add --bootstrap to create them, or have an administrator run:\n  npx aws-cdk bootstrap aws://${account}/${region}`,
  );
}

async function confirmNoDomain(domain: string): Promise<void> {
  const risk = `This deploy takes the server off ${domain}, and deletes the distribution that its DNS record points to.`;
  if (!(await confirm(`${risk} Go on?`)))
    throw new DenoCronError(
      `${risk} Nothing was deployed. Add --domain and --certificate to keep it, or --yes to remove it.`,
    );
}

async function confirmRemoval(names: readonly string[]): Promise<void> {
  const risk = `The build may have missed jobs, as it has warned, and this deploy removes ${names.map(quote).join(", ")}.`;
  if (names.length > 0 && !(await confirm(`${risk} Go on?`)))
    throw new DenoCronError(`${risk} Nothing was deployed. Mend what the warning names, or add --yes.`);
}

export async function diff(entry: string | undefined, flags: { json?: boolean }): Promise<void> {
  const settings = entrySettingsFrom(flags, entry);
  const deployer = await Deployer.connect(clientConfig(settings), printNote);
  using assembly = scratchDirectory();
  const { identity, changes, missingSecrets } = await plan(settings, deployer, assembly.path);
  warnOfSecrets(missingSecrets, identity);
  const resources = await deployer.diff(assembly.path);
  if (flags.json) return printJson({ ...identity, ...changes, resources });
  print(
    `App ${identity.app}, timeline ${identity.timeline}: ${plural(resources, "resource")} would change.\n${describeChanges(changes)}`,
  );
}
