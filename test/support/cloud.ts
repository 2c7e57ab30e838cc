// An account on loopback for the real CDK toolkit. Its CloudFormation makes a stack's tables, runs the stack's
// functions from the zips that were uploaded, and calls its custom resources.
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { DeleteTableCommand, ListTablesCommand } from "@aws-sdk/client-dynamodb";
import { parse } from "yaml";
import { folder, writeFiles } from "./app.ts";
import { ACCOUNT, lookups, REGION, resolveTemplate } from "./assembly.ts";
import { awsError, startAws } from "./aws.ts";
import { addLogs, addS3, addSts, queryError, queryReply } from "./cloud-storage.ts";
import { addEcs } from "./ecs.ts";
import { install } from "./lambda.ts";
import { behindTls } from "./proxy.ts";
import { hostAsArm64, startWebFunction } from "./web-function.ts";

const BOOTSTRAP = "/cdk-bootstrap/hnb659fds/version";

/** A list of structures, from the numbered fields of a query request. */
function membersOf(request, list) {
  const members = [];
  for (const [key, value] of Object.entries(request)) {
    const [name, , index, field] = key.split(".");
    if (name === list && field) (members[Number(index) - 1] ??= {})[field] = value;
  }
  return members;
}

/** A parameter that the request leaves out goes back to its default. */
function parametersOf(template, request, previous = []) {
  return Object.entries<any>(template.Parameters ?? {}).map(([ParameterKey, { Default }]) => {
    const named = (parameter) => parameter.ParameterKey === ParameterKey;
    const given = membersOf(request, "Parameters").find(named);
    const source = given?.UsePreviousValue === "true" ? previous.find(named) : given;
    return { ParameterKey, ParameterValue: source?.ParameterValue ?? Default };
  });
}

export async function startCloud(lambdaEnv?) {
  const aws = await startAws();
  addSts(aws);
  const objects = addS3(aws);
  const addLines = addLogs(aws);
  const downloads = folder();
  const ecs = addEcs(aws, () => cloud.deployed(), addLines);
  const stacks = [];
  const changeSets = new Map();
  const replies = new Map();
  aws.parameters.set(BOOTSTRAP, { Name: BOOTSTRAP, Value: "99" });

  const cloud = {
    aws,
    objects,
    stacks,
    ecs,
    /** The reason with which deploys fail, or a function that gives it. */
    failure: undefined,
    concurrency: 1000,
    /** The names of schedules that somebody has disabled. */
    disabled: [],
    /** For a command's process: only this account, and none of the user's own configuration. */
    env: {
      AWS_ENDPOINT_URL: aws.url,
      CDK_HOME: folder(),
      ...hostAsArm64(),
      // For a server's URL, which is on loopback.
      NODE_TLS_REJECT_UNAUTHORIZED: "0",
      NODE_NO_WARNINGS: "1",
      AWS_CONFIG_FILE: "/dev/null",
      AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    },
    /** The running copy of the stack whose name matches. */
    deployed: (name = /./) => stacks.find((stack) => stack.running && name.test(stack.StackName))?.running,
    tables: async () => (await aws.dynamo.send(new ListTablesCommand({}))).TableNames,
    unbootstrap: () => aws.parameters.delete(BOOTSTRAP),
  };

  const find = (name) =>
    stacks.find(
      (stack) => stack.StackId === name || (stack.StackName === name && stack.StackStatus !== "DELETE_COMPLETE"),
    );
  const textAt = (url) => objects.get(url.split("/").at(-1)).content.toString();
  const note = (stack, ResourceStatus, LogicalResourceId = stack.StackName, ResourceStatusReason?) => {
    const own = LogicalResourceId === stack.StackName;
    if (own) stack.StackStatus = ResourceStatus;
    if (own && /IN_PROGRESS|ROLLBACK|DELETE/.test(ResourceStatus)) stack.operation = randomUUID();
    const resource = own
      ? { ResourceType: "AWS::CloudFormation::Stack", PhysicalResourceId: stack.StackId }
      : { ResourceType: "AWS::Lambda::Function" };
    const { StackId, StackName } = stack;
    const event = { StackId, StackName, LogicalResourceId, ResourceStatus, ResourceStatusReason, ...resource };
    stack.events.unshift({
      ...event,
      EventId: randomUUID(),
      OperationId: stack.operation,
      Timestamp: new Date().toISOString(),
    });
  };

  async function callCustomResources(stack, running, RequestType, before = []) {
    for (const { id, Properties } of running.assembly.resources.filter(
      ({ Type }) => Type === "Custom::DenoCronRevision",
    )) {
      const old = before.find((resource) => resource.id === id);
      if (JSON.stringify(old?.Properties) === JSON.stringify(Properties)) continue;
      const RequestId = randomUUID();
      const request = {
        StackId: stack.StackId,
        RequestId,
        LogicalResourceId: id,
        ResourceProperties: Properties,
        ResponseURL: `${aws.url}/${RequestId}`,
      };
      await running.invoke(Properties.ServiceToken, {
        ...request,
        RequestType: RequestType ?? (old ? "Update" : "Create"),
      });
      const reply = replies.get(`/${RequestId}`);
      if (reply.Status !== "SUCCESS" || !reply.PhysicalResourceId || reply.RequestId !== RequestId)
        throw new Error(JSON.stringify(reply));
    }
  }

  async function dropTables(resources, kept = []) {
    for (const { name, DeletionPolicy } of lookups(resources).ofType("DynamoDB::Table")) {
      if (DeletionPolicy === "Delete" && !kept.some((other) => other.name === name))
        await aws.dynamo.send(new DeleteTableCommand({ TableName: name }));
    }
  }

  function bootstrap(stack, text) {
    const { Value } = parse(text).Resources.CdkBootstrapVersion.Properties;
    aws.parameters.set(BOOTSTRAP, { Name: BOOTSTRAP, Value });
    const outputs = { BootstrapVersion: Value, BucketName: "cdk-assets", BucketDomainName: "cdk-assets.invalid" };
    stack.Outputs = Object.entries(outputs).map(([OutputKey, OutputValue]) => ({ OutputKey, OutputValue }));
  }

  async function apply(stack, { text, request }) {
    const failure = typeof cloud.failure === "function" ? cloud.failure(text) : cloud.failure;
    if (failure) throw new Error(failure);
    if (stack.StackName === "CDKToolkit") return bootstrap(stack, text);
    // Stands for a Web Function's endpoint and for CloudFront.
    const attributes = { DomainName: (stack.host ??= await behindTls(() => stack.web.url)) };
    const { resources } = resolveTemplate(
      JSON.parse(text),
      stack.StackName,
      (key) => JSON.parse(textAt(key)),
      {},
      attributes,
    );
    const before = stack.running?.assembly.resources ?? [];
    const existing = await cloud.tables();
    for (const { name, DeletionPolicy } of lookups(resources).ofType("DynamoDB::Table")) {
      const imported = request.ImportExistingResources === "true" && DeletionPolicy.startsWith("Retain");
      if (existing.includes(name) && !before.some((old) => old.name === name) && !imported)
        throw new Error(`${name} already exists`);
    }
    for (const { name } of lookups(resources).ofType("Logs::LogGroup"))
      if (aws.strayLogGroups.has(name)) throw new Error(`${name} already exists`);
    const assetPath = (key) => join(writeFiles(downloads, { [key]: objects.get(key).content }), key);
    const assembly = { resources, assetPath, ...lookups(resources) };
    stack.running?.retire();
    const running = await install(assembly, aws, {
      fromNow: true,
      env: lambdaEnv,
      onLogs: (lines) => addLines(assembly.ofType("Logs::LogGroup")[0].name, lines),
    });
    stack.web?.child.kill();
    const firstLogs = assembly.ofType("Logs::LogGroup")[1];
    stack.web = firstLogs && (await startWebFunction(assembly, aws, (line) => addLines(firstLogs.name, [line])));
    await callCustomResources(stack, running, undefined, before);
    await dropTables(before, resources);
    const Parameters = parametersOf(JSON.parse(text), request, stack.Parameters);
    Object.assign(stack, { running, text, Parameters, Tags: membersOf(request, "Tags"), RoleARN: request.RoleARN });
  }

  const actions = {
    DescribeStacks: (stack) => ({
      Stacks: [{ ...stack, running: undefined, web: undefined, events: undefined, text: undefined }],
    }),
    DescribeStackEvents: (stack) => ({ StackEvents: stack.events }),
    DescribeEvents: () => ({ OperationEvents: [] }),
    GetTemplate: (stack) => ({ TemplateBody: (stack.text ?? "{}").replace(/[^\n -~]/gu, "?") }),
    ListStackResources: () => ({ StackResourceSummaries: [] }),
    UpdateTerminationProtection(stack, request) {
      stack.EnableTerminationProtection = request.EnableTerminationProtection === "true";
      return { StackId: stack.StackId };
    },
    CreateChangeSet(stack, request) {
      const text = request.TemplateBody ?? textAt(request.TemplateURL);
      const Id = `arn:aws:cloudformation:${REGION}:${ACCOUNT}:changeSet/${request.ChangeSetName}/${randomUUID()}`;
      changeSets.set(stack, { Id, text, request, CreationTime: new Date().toISOString() });
      return { Id, StackId: stack.StackId };
    },
    DescribeChangeSet(stack) {
      const { Id, request, CreationTime } = changeSets.get(stack);
      const names = {
        ChangeSetId: Id,
        ChangeSetName: request.ChangeSetName,
        StackId: stack.StackId,
        StackName: stack.StackName,
      };
      return { ...names, CreationTime, Status: "CREATE_COMPLETE", ExecutionStatus: "AVAILABLE", Changes: [] };
    },
    DeleteChangeSet: (stack) => (changeSets.delete(stack), {}),
    RollbackStack(stack) {
      note(stack, stack.running ? "UPDATE_ROLLBACK_COMPLETE" : "ROLLBACK_COMPLETE");
      return { StackId: stack.StackId };
    },
    async ExecuteChangeSet(stack, { DisableRollback }) {
      const verb = stack.running ? "UPDATE" : "CREATE";
      note(stack, `${verb}_IN_PROGRESS`, stack.StackName, "User Initiated");
      await apply(stack, changeSets.get(stack)).then(
        () => note(stack, `${verb}_COMPLETE`),
        (error) => {
          note(
            stack,
            `${verb}_FAILED`,
            error.message.includes("Invalid region") ? "SomeAlarm" : "SomeFunction",
            error.message,
          );
          if (DisableRollback === "true") note(stack, `${verb}_FAILED`);
          else note(stack, verb === "CREATE" ? "ROLLBACK_COMPLETE" : "UPDATE_ROLLBACK_COMPLETE");
        },
      );
      return actions.DeleteChangeSet(stack);
    },
    async DeleteStack(stack) {
      if (stack.running) {
        const { assembly } = stack.running;
        await callCustomResources(stack, stack.running, "Delete");
        await dropTables(assembly.resources);
        const groups = assembly
          .ofType("Scheduler::ScheduleGroup")
          .filter(({ DeletionPolicy = "Delete" }) => DeletionPolicy === "Delete");
        for (const [key, { GroupName }] of aws.schedules)
          if (groups.some(({ name }) => name === GroupName)) aws.schedules.delete(key);
        stack.running.killAll();
        stack.web?.child.kill();
      }
      stack.running = undefined;
      note(stack, "DELETE_COMPLETE");
      return {};
    },
  };

  aws.services.cloudformation = async ({ operation, input }) => {
    const { StackName } = input;
    if (input.ChangeSetType === "CREATE" && !find(StackName)) {
      const StackId = `arn:aws:cloudformation:${REGION}:${ACCOUNT}:stack/${StackName}/${randomUUID()}`;
      stacks.push({
        StackId,
        StackName,
        StackStatus: "REVIEW_IN_PROGRESS",
        CreationTime: new Date().toISOString(),
        events: [],
      });
    }
    const stack = find(StackName);
    if (!stack) return queryError("ValidationError", `Stack with id ${StackName} does not exist`);
    if (operation === "DescribeChangeSet" && !changeSets.has(stack))
      return queryError("ChangeSetNotFound", "ChangeSet does not exist", 404);
    return actions[operation]
      ? queryReply(operation, await actions[operation](stack, input))
      : queryError("InvalidAction", operation);
  };
  aws.services.presigned = ({ path, input, headers }) =>
    headers["content-type"] ? { status: 403 } : (replies.set(path, input), {});
  const book = aws.services.scheduler;
  aws.services.scheduler = (call) => {
    if (call.operation !== "ListSchedules") return book(call);
    const group = new URL(call.path, aws.url).searchParams.get("ScheduleGroup");
    const all = stacks.flatMap(({ running }) => running?.assembly.ofType("Scheduler::Schedule") ?? []);
    const names = all.flatMap(({ Properties }) => (Properties.GroupName === group ? Properties.Name : []));
    return {
      body: {
        Schedules: names.map((Name) => ({ Name, State: cloud.disabled.includes(Name) ? "DISABLED" : "ENABLED" })),
      },
    };
  };
  aws.services.lambda = ({ path, input, headers }) => {
    if (path.includes("account-settings"))
      return { body: { AccountLimit: { UnreservedConcurrentExecutions: cloud.concurrency } } };
    const name = decodeURIComponent(path.split("/").at(-2));
    const running = stacks
      .map((stack) => stack.running)
      .find((found) => found?.assembly.resources.some((resource) => resource.name === name));
    if (!running || headers["x-amz-invocation-type"] !== "Event") return awsError(404, "ResourceNotFoundException");
    void running
      .invoke(running.assembly.resources.find((resource) => resource.name === name).arn, input)
      .catch(() => {});
    return { status: 202, body: "" };
  };
  return cloud;
}
