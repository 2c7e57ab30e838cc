import type { Agent } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import {
  BaseCredentials,
  BootstrapEnvironments,
  DiffMethod,
  StackParameters,
  Toolkit,
  type IIoHost,
} from "@aws-cdk/toolkit-lib";
import { STSClient } from "@aws-sdk/client-sts";
import { DenoCronError, messageOf } from "../../model/messages/errors.ts";
import { PRODUCTION } from "../../model/names/names.ts";
import { connect, type ClientConfig } from "../account/account.ts";
import { explainAwsError } from "../account/aws-errors.ts";
import { whoAmI } from "../account/bootstrap.ts";
import { deleteStrayLogs } from "./stray-logs.ts";

/** Scheduler's role is new with each timeline, and the one that ECS makes for itself with an account's first cluster. */
const ROLE_IS_NEW =
  /must allow (AWS |Amazon )?EventBridge Scheduler to assume the role|Unable to assume the service linked role/i;
/** A new role can take three minutes to reach Scheduler. */
const ROLE_PAUSES_SECONDS = [0, 2, 30, 60, 60, 60];
const ROLE_NEVER_CAME =
  "The role still cannot be used after several minutes. Check whether a policy of your organization denies it.";
const MEND = "Mend the cause above and deploy again. A stack that fails is rolled back, so what ran before still runs.";
const SHOWN_LEVELS = ["error", "warn", "result", "info"];
/** The toolkit says this in a diff, which asks nothing. */
const UNASKED = "Please confirm you intend to make the following modifications:";

export interface Destination {
  readonly timeline: string;
  readonly timelineId: string;
  readonly stackName: string;
}

/** The CDK toolkit, with the credentials and region of every other command, and errors that give the way out. */
export class Deployer {
  private constructor(
    private readonly toolkit: Toolkit,
    private readonly config: ClientConfig,
    private readonly progress: (text: string) => void,
    readonly region: string,
  ) {}

  /** Fails here, before any slow work, if there is no region or no credentials. CDK would fall back on us-east-1. */
  static async connect(config: ClientConfig, progress: (text: string) => void): Promise<Deployer> {
    const region = await connect(STSClient, config).config.region();
    await config.credentials();
    const ioHost: IIoHost = {
      notify({ level, message }) {
        if (SHOWN_LEVELS.includes(level) && message.trim()) progress(message.replace(UNASKED, "").trimEnd());
        return Promise.resolve();
      },
      // Our own commands ask what needs asking.
      requestResponse: (request) => Promise.resolve(request.defaultResponse),
    };
    const baseCredentials = BaseCredentials.custom({ provider: config.credentials, region });
    const httpOptions = { agent: config.requestHandler.httpsAgent as Agent };
    return new Deployer(
      new Toolkit({ ioHost, color: false, emojis: false, sdkConfig: { baseCredentials, httpOptions } }),
      config,
      progress,
      region,
    );
  }

  /** Creates CDK's bucket and roles, as `cdk bootstrap` does. */
  async bootstrap(): Promise<void> {
    const { account } = await whoAmI(this.config);
    await this.toolkit
      .bootstrap(BootstrapEnvironments.fromList([`aws://${account}/${this.region}`]))
      .catch((error: unknown) => {
        throw this.stackError(error, "Bootstrapping creates roles, so it takes an administrator's credentials.");
      });
  }

  async deploy(assemblyDir: string, { timeline, timelineId, stackName }: Destination): Promise<void> {
    // Production takes back the tables that an earlier stack left.
    const deploymentMethod = { method: "change-set", importExistingResources: timeline === PRODUCTION } as const;
    // Unlike the CDK CLI, the toolkit would put each of the stack's parameters back to its default.
    const parameters = StackParameters.onlyExisting();
    const assembly = await this.toolkit.fromAssemblyDirectory(assemblyDir);
    for (let tries = 0; ; tries++) {
      // Later tries go on from where the last one stopped.
      if (tries <= 1) await deleteStrayLogs(timelineId, stackName, this.config);
      try {
        // A rollback would delete the role, and the next try would begin with a new one again.
        await this.toolkit.deploy(assembly, { deploymentMethod, parameters, rollback: tries === 0 });
        return;
      } catch (error) {
        const isEarly = ROLE_IS_NEW.test(unwrapped(error));
        const pause = isEarly ? ROLE_PAUSES_SECONDS[tries] : undefined;
        if (pause === undefined) {
          if (tries > 0)
            await this.toolkit.rollback(assembly).catch((cause: unknown) => this.progress(messageOf(cause)));
          throw this.stackError(error, isEarly ? ROLE_NEVER_CAME : MEND);
        }
        this.progress("A new role has not reached all of AWS yet. Waiting for it, and then going on.");
        await sleep(pause * 1000);
      }
    }
  }

  /** Reports how the template differs from the deployed one, and returns the number of resources that do. */
  async diff(assemblyDir: string): Promise<number> {
    const diffs = await this.toolkit.diff(await this.toolkit.fromAssemblyDirectory(assemblyDir), {
      method: DiffMethod.TemplateOnly(),
    });
    return Object.values(diffs).reduce((sum, diff) => sum + diff.resources.differenceCount, 0);
  }

  async destroy(assemblyDir: string): Promise<void> {
    await this.toolkit.destroy(await this.toolkit.fromAssemblyDirectory(assemblyDir)).catch((error: unknown) => {
      throw this.stackError(error, "Mend the cause above and run destroy again.");
    });
  }

  private stackError(error: unknown, fix: string): unknown {
    const message = messageOf(error).replace(/^\W+/, "");
    if (/_IN_PROGRESS state/.test(unwrapped(error)))
      return new DenoCronError(`${message}\nAnother deploy is under way. Wait for it to end.`, { cause: error });
    if (/No default VPC/i.test(unwrapped(error))) {
      const way = "Long jobs run in the region's default VPC. Create it, at no cost: aws ec2 create-default-vpc";
      return new DenoCronError(`${message}\n${way}`, { cause: error });
    }
    if (/points to another CloudFront distribution/i.test(unwrapped(error))) {
      const way = "Delete the domain's DNS record, which points to an earlier distribution, and deploy again.";
      return new DenoCronError(`${message}\n${way}`, { cause: error });
    }
    if (/ROLLBACK_FAILED/.test(message)) {
      const way = /UPDATE_ROLLBACK_FAILED/.test(message)
        ? "In the CloudFormation console, choose Continue update rollback."
        : "Run destroy, and then deploy again.";
      return new DenoCronError(`${message}\nThe stack is stuck in a rollback. ${way}`, { cause: error });
    }
    // A denial within CloudFormation is about its role, so the advice on the operator's own policy would mislead.
    const explained = /AccessDenied|not authorized/.test(unwrapped(error)) ? error : explainAwsError(error);
    return explained === error
      ? new DenoCronError(`${message}\n(CloudFormation in ${this.region}) ${fix}`, { cause: error })
      : explained;
  }
}

/** The toolkit breaks a resource's error into lines. */
function unwrapped(error: unknown): string {
  return messageOf(error).replace(/\s+/g, " ");
}
