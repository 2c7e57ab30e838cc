import { CloudWatchLogsClient, DeleteLogGroupCommand } from "@aws-sdk/client-cloudwatch-logs";
import { logGroupName, serverLogGroupName } from "../../model/names/names.ts";
import { connect, type ClientConfig } from "../account/account.ts";
import { LiveStack } from "./live-stack.ts";

const HAS_NOTHING = ["ROLLBACK_COMPLETE", "REVIEW_IN_PROGRESS"];

/**
 * Deletes those of a timeline's log groups that its stack does not have. A server that has been deleted logs for some
 * minutes more, which creates its groups again, and CloudFormation cannot create a group that exists.
 */
export async function deleteStrayLogs(timelineId: string, stackName: string, config: ClientConfig): Promise<void> {
  const stack = await LiveStack.find(stackName, config);
  const isNew = !stack || HAS_NOTHING.includes(stack.described.StackStatus ?? "");
  const ofServer = serverLogGroupName(timelineId);
  const hasServer = !isNew && (await stack.template()).includes(JSON.stringify(ofServer));
  const client = connect(CloudWatchLogsClient, config);
  for (const name of [...(isNew ? [logGroupName(timelineId)] : []), ...(hasServer ? [] : [ofServer])]) {
    // Nearly always there is no such group. If one stays, CloudFormation names it.
    await client.send(new DeleteLogGroupCommand({ logGroupName: name })).catch(() => undefined);
  }
}
