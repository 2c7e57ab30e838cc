import { resolve } from "node:path";
import { readEnvFiles } from "../../../compile/settings/env-file.ts";
import { envFileWarnings } from "../../../compile/settings/env-file-differences.ts";
import { clientConfig } from "../../account/account.ts";
import { SecretStore } from "../../account/secret-store.ts";
import type { Timeline } from "../../control/timeline.ts";
import { settingsFrom } from "../flags.ts";
import { identityOf, idOf } from "../identity.ts";
import { readHidden } from "../../terminal/prompt.ts";
import { printTable } from "../table.ts";
import { print, printJson, UsageError, printWarnings } from "../terminal.ts";
import { awsFleet } from "../timeline.ts";

interface Flags {
  readonly json?: boolean;
}

async function open(
  flags: Flags,
): Promise<{ store: SecretStore; report: (verb: string, names: string[]) => Promise<void>; where: string }> {
  const settings = settingsFrom(flags);
  const meant = identityOf(settings);
  let lookup: Promise<Timeline | undefined> | undefined;
  const find = (): Promise<Timeline | undefined> =>
    (lookup ??= awsFleet(settings).then((fleet) => fleet.find(meant.timeline)));
  // A construct in the user's own stack can have another app name. Secrets can also be set before the first deploy.
  const deployed = settings.app ? undefined : await find();
  const identity = { ...meant, app: deployed?.record.app ?? meant.app };
  const where = `app ${identity.app}, timeline ${identity.timeline}`;
  const report = async (verb: string, names: string[]): Promise<void> => {
    if (flags.json) return printJson({ ...identity, names });
    // Credentials that may set secrets need not be allowed to look for timelines.
    const effect = await find().then(
      (found) =>
        found && !found.record.destroyedAt ? " The next attempt sees the change." : " That timeline is not deployed.",
      () => "",
    );
    print(`${verb} ${names.join(", ") || "nothing"} (${where}).${effect}`);
  };
  return { store: new SecretStore(idOf(identity), clientConfig(settings)), report, where };
}

export async function set(assignment: string, given: string | undefined, flags: Flags): Promise<void> {
  const [name = "", ...inline] = assignment.split("=");
  if (inline.length > 0 && given !== undefined)
    throw new UsageError("Set one secret at a time, or use secrets import.");
  const { store, report } = await open(flags);
  const value = inline.length > 0 ? inline.join("=") : (given ?? (await readHidden(`Value of ${name}: `)));
  if (value === undefined)
    throw new UsageError("The value is missing. Type it, pipe it in, or give it after the name.");
  await store.set({ [name]: value });
  await report("Set", [name]);
}

export async function importFile(file: string, flags: Flags): Promise<void> {
  const secrets = readEnvFiles(resolve(file));
  printWarnings(envFileWarnings(resolve(file)));
  const { store, report } = await open(flags);
  await store.set(secrets);
  await report("Set", Object.keys(secrets));
}

export async function remove(names: string[], flags: Flags): Promise<void> {
  const { store, report } = await open(flags);
  await store.delete(names);
  await report("Deleted", names);
}

export async function list(flags: Flags): Promise<void> {
  const { store, where } = await open(flags);
  const secrets = await store.list();
  if (flags.json) return printJson(secrets);
  if (secrets.length === 0) return print(`No secrets (${where}).`);
  printTable(
    ["SECRET", "CHANGED"],
    secrets.map(({ name, changedAt }) => [name, changedAt?.toISOString() ?? ""]),
  );
}
