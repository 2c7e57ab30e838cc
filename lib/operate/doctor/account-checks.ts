import { GetAccountSettingsCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { busiestMinute } from "../../compile/build/crowding.ts";
import type { Job } from "../../model/manifest/manifest.ts";
import { plural } from "../../model/messages/text.ts";
import { connect, type ClientConfig } from "../account/account.ts";
import { isBootstrapped, whoAmI } from "../account/bootstrap.ts";
import { fault, ok, warning, type Verdict } from "./finding.ts";

export async function checkCredentials(config: ClientConfig): Promise<Verdict> {
  return ok((await whoAmI(config)).arn);
}

export async function checkBootstrap(config: ClientConfig): Promise<Verdict> {
  const bootstrapped = await isBootstrapped(config);
  if (bootstrapped) return ok("CDK's bucket and roles are there");
  return bootstrapped === false
    ? fault("The account is not bootstrapped in this region.", "Run deno-cron-aws deploy --bootstrap")
    : warning(
        "These credentials may not read the bootstrap version, so it was not checked.",
        "Allow them ssm:GetParameter on /cdk-bootstrap/*, or let deploy find out.",
      );
}

export async function checkConcurrency(config: ClientConfig, jobs: readonly Job[]): Promise<Verdict> {
  const { AccountLimit } = await connect(LambdaClient, config).send(new GetAccountSettingsCommand({}));
  const limit = AccountLimit?.UnreservedConcurrentExecutions ?? AccountLimit?.ConcurrentExecutions ?? 0;
  const { count } = busiestMinute(jobs);
  const message = `Lambda runs ${plural(limit, "function")} at once, and the busiest minute starts ${plural(count, "job")}`;
  return count <= limit
    ? ok(message)
    : fault(
        `${message}, so some would be late.`,
        `Raise "Concurrent executions" for Lambda in Service Quotas, or spread the jobs with --jitter <minutes>.`,
      );
}
