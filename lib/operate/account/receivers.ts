import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { paginateListSubscriptionsByTopic, PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { mailOf, NOTIFY_SECRET, type Notice } from "../../runtime/notify/notice.ts";
import { readManagedSecrets } from "../../runtime/secrets/manager-reader.ts";
import type { TimelineRecord } from "../../runtime/store/timeline-record.ts";
import { connect, type ClientConfig } from "./account.ts";
import { SecretStore } from "./secret-store.ts";

// Those who get a timeline's notices, as an operator reaches them.

/** The address that the timeline's sweeper would use. Before the first deploy there is no `aws`. */
export async function webhookOf(
  timelineId: string,
  aws: TimelineRecord["aws"],
  config: ClientConfig,
): Promise<string | undefined> {
  if (aws?.notifySecret) {
    const clientIn = (region = config.region): SecretsManagerClient =>
      connect(SecretsManagerClient, { ...config, region });
    return (await readManagedSecrets({ [NOTIFY_SECRET]: aws.notifySecret }, clientIn))[NOTIFY_SECRET];
  }
  return aws?.parameterStore === false ? undefined : new SecretStore(timelineId, config).read(NOTIFY_SECRET);
}

export async function publishNotice(TopicArn: string, notice: Notice, config: ClientConfig): Promise<void> {
  await clientFor(TopicArn, config).send(new PublishCommand({ TopicArn, ...mailOf(notice) }));
}

export async function subscribersOf(
  TopicArn: string,
  config: ClientConfig,
): Promise<{ confirmed: number; pending: number }> {
  const arns: string[] = [];
  for await (const { Subscriptions = [] } of paginateListSubscriptionsByTopic(
    { client: clientFor(TopicArn, config) },
    { TopicArn },
  ))
    arns.push(...Subscriptions.map(({ SubscriptionArn = "" }) => SubscriptionArn));
  return {
    confirmed: arns.filter((arn) => arn.startsWith("arn:")).length,
    pending: arns.filter((arn) => arn === "PendingConfirmation").length,
  };
}

function clientFor(topicArn: string, config: ClientConfig): SNSClient {
  return connect(SNSClient, { ...config, region: topicArn.split(":")[3] });
}
