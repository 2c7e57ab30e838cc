import { DeleteParameterCommand, PutParameterCommand, SSMClient } from "@aws-sdk/client-ssm";
import { DenoCronError } from "../../model/messages/errors.ts";
import { didYouMean, quote } from "../../model/messages/text.ts";
import { NOTIFY_SECRET } from "../../runtime/notify/notice.ts";
import { isWebhookUrl, NOT_A_WEBHOOK } from "../../runtime/notify/webhook.ts";
import { readParameters, type StoredSecret } from "../../runtime/secrets/parameter-reader.ts";
import { secretsPath, toParameterValue } from "../../runtime/secrets/parameters.ts";
import { connect, type ClientConfig } from "./account.ts";

const MAX_BYTES = 8192;
/** Set for each attempt, whatever a secret says. */
const RESERVED = /^(DENO_CRON_AWS_.*|DENO_DEPLOYMENT_ID|CRON_(JOB|SCHEDULED_TIME|ATTEMPT|EXECUTION_ID|TIMELINE))$/;

/** A timeline's secrets, as an operator sees them. */
export class SecretStore {
  private readonly reader: SSMClient;
  private readonly writer: SSMClient;

  constructor(
    private readonly timelineId: string,
    config: ClientConfig,
  ) {
    this.reader = connect(SSMClient, config);
    // Parameter Store takes three writes a second.
    this.writer = connect(SSMClient, { ...config, maxAttempts: 12 });
  }

  async list(): Promise<Omit<StoredSecret, "value">[]> {
    const secrets = await readParameters(this.timelineId, false, this.reader);
    return secrets.map(({ name, changedAt }) => ({ name, changedAt })).sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async read(name: string): Promise<string | undefined> {
    return (await readParameters(this.timelineId, true, this.reader)).find((secret) => secret.name === name)?.value;
  }

  /** Checks them all before it stores any. */
  async set(secrets: Readonly<Record<string, string>>): Promise<void> {
    const problems = Object.entries(secrets).flatMap(([name, value]) => problemWith(name, value) ?? []);
    if (problems.length > 0) throw new DenoCronError(problems);
    for (const [name, value] of Object.entries(secrets)) {
      const parameter = { Name: this.pathOf(name), Value: toParameterValue(value) };
      // A value over 4 KB needs the advanced tier, which is billed. This picks it only then.
      await this.writer.send(
        new PutParameterCommand({ ...parameter, Type: "SecureString", Tier: "Intelligent-Tiering", Overwrite: true }),
      );
    }
  }

  async delete(names: readonly string[]): Promise<void> {
    const known = (await this.list()).map(({ name }) => name);
    const unknown = names.filter((name) => !known.includes(name));
    if (unknown.length > 0)
      throw new DenoCronError(
        unknown.map(
          (name) =>
            `There is no secret ${quote(name)}.${didYouMean(name, known) || " The command secrets list shows them."}`,
        ),
      );
    for (const name of new Set(names)) await this.writer.send(new DeleteParameterCommand({ Name: this.pathOf(name) }));
  }

  private pathOf(name: string): string {
    return `${secretsPath(this.timelineId)}/${name}`;
  }
}

function problemWith(name: string, value: string): string | undefined {
  // A name that is not one may be a value typed in the wrong place, so it is not repeated.
  if (!/^[A-Za-z_][\w.-]{0,199}$/.test(name))
    return "A secret's name must be a variable's name: letters, digits and _, as in API_KEY.";
  if (RESERVED.test(name)) return `${name} is set by deno-cron-aws. Use another name.`;
  if (value.includes("\0"))
    return `${name} holds a NUL character, which no variable can. Encode it, for example as base64.`;
  if (Buffer.byteLength(toParameterValue(value)) > MAX_BYTES)
    return `${name} is over Parameter Store's 8 KB. Keep it in Secrets Manager, with the secrets setting.`;
  if (name === NOTIFY_SECRET && value && !isWebhookUrl(value)) return NOT_A_WEBHOOK;
  return undefined;
}
