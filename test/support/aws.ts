// AWS on loopback: DynamoDB is a real server behind a proxy, and Scheduler keeps to its documented rules.
import { once } from "node:events";
import { createServer, request as post } from "node:http";
import { buffer, text } from "node:stream/consumers";
import { CreateTableCommand, DynamoDBClient, paginateScan } from "@aws-sdk/client-dynamodb";
import dynalite from "dynalite";
import { listen } from "./app.ts";
import { queryError, queryReply } from "./cloud-storage.ts";

/** dynalite would throw when a caller goes away in the middle of a request. */
export const startDynalite = () =>
  listen(
    dynalite({ createTableMs: 0, deleteTableMs: 0 }).on("request", (request) => request.removeAllListeners("error")),
  );

export const tableSchema = (TableName, sortKeyType) => ({
  TableName,
  BillingMode: "PAY_PER_REQUEST",
  KeySchema: [
    { AttributeName: "pk", KeyType: "HASH" },
    { AttributeName: "sk", KeyType: "RANGE" },
  ],
  AttributeDefinitions: [
    { AttributeName: "pk", AttributeType: "S" },
    { AttributeName: "sk", AttributeType: sortKeyType },
  ],
});

export const awsError = (status, type, message = type) => ({
  status,
  headers: { "x-amzn-errortype": type },
  body: { __type: type, message },
});

export async function startAws(dynamoUrl?) {
  dynamoUrl ??= await startDynalite();
  const aws = {
    url: "",
    dynamoUrl,
    dynamo: new DynamoDBClient({ endpoint: dynamoUrl }),
    /** Every request: who made it, of which service, and with what. */
    calls: [],
    schedules: new Map(),
    parameters: new Map(),
    managedSecrets: new Map(),
    published: [],
    subscriptions: [],
    deadLetters: [],
    /** Stands between a call and its service, to inject faults. A reply of null breaks the connection. */
    intercept: (_call, serve) => serve(),
    services: {
      async dynamodb({ headers, raw }) {
        // DynamoDB Local takes only letters and digits in a key.
        const authorization = headers.authorization.replace(/Credential=[^/]+/, "Credential=test");
        const { "x-amz-target": target, "x-amz-date": date, "content-type": type } = headers;
        const forwarded = { authorization, "x-amz-target": target, "x-amz-date": date, "content-type": type };
        try {
          const sent = post(dynamoUrl, { method: "POST", headers: forwarded }).on("error", () => {});
          const [response] = await once(sent.end(raw), "response");
          return { status: response.statusCode, body: await text(response) };
        } catch {
          // The server closed an idle connection, or was stopped. The caller sees that as it would with no proxy.
          return null;
        }
      },
      ssm({ operation, input }) {
        const { Name, Value } = input;
        if (operation === "PutParameter") {
          if (!Value || /\{\{.*\}\}/.test(Value) || !/^[\w./-]+$/.test(Name))
            return awsError(400, "ValidationException");
          if (aws.parameters.has(Name) && !input.Overwrite) return awsError(400, "ParameterAlreadyExists");
          aws.parameters.set(Name, { Name, Value, Type: input.Type, LastModifiedDate: Date.now() / 1000 });
          return {};
        }
        if (operation === "GetParametersByPath") {
          const all = [...aws.parameters.values()].filter((found) => found.Name.replace(/\/[^/]*$/, "") === input.Path);
          const from = Number(input.NextToken ?? 0);
          const Parameters = all
            .slice(from, from + 10)
            .map((found) => (input.WithDecryption ? found : { ...found, Value: "AQIC" }));
          return { body: { Parameters, NextToken: all.length > from + 10 ? `${from + 10}` : undefined } };
        }
        const Parameter = aws.parameters.get(Name);
        if (operation === "DeleteParameter") aws.parameters.delete(Name);
        return Parameter ? { body: { Parameter } } : awsError(400, "ParameterNotFound");
      },
      secretsmanager({ input }) {
        const SecretString = aws.managedSecrets.get(input.SecretId);
        return SecretString ? { body: { SecretString } } : awsError(400, "ResourceNotFoundException", "no such secret");
      },
      sns({ operation, input }) {
        if (operation === "ListSubscriptionsByTopic")
          return queryReply(operation, {
            Subscriptions: aws.subscriptions.map((SubscriptionArn) => ({ SubscriptionArn })),
          });
        if (!/^[!-~][ -~]{0,98}$/.test(input.Subject)) return queryError("InvalidParameter", "Subject");
        aws.published.push(input);
        return queryReply(operation, { MessageId: "1" });
      },
      sqs: ({ operation, input }) => ({
        body:
          operation === "ReceiveMessage"
            ? { Messages: input.VisibilityTimeout === 0 ? aws.deadLetters : aws.deadLetters.splice(0) }
            : { Attributes: { ApproximateNumberOfMessages: `${aws.deadLetters.length}` } },
      }),
      scheduler({ input }) {
        const valid =
          /^[\w.-]{1,64}$/.test(input.Name) &&
          /^at\(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\)$/.test(input.ScheduleExpression) &&
          input.FlexibleTimeWindow?.Mode === "OFF" &&
          JSON.parse(input.Target.Input);
        if (!valid) return awsError(400, "ValidationException");
        const key = `${input.GroupName}/${input.Name}`;
        if (aws.schedules.has(key)) return awsError(409, "ConflictException");
        aws.schedules.set(key, { ...input, at: Date.parse(`${input.ScheduleExpression.slice(3, -1)}Z`) });
        return { body: { ScheduleArn: key } };
      },
    } as any,

    async createTable({ TableName, KeySchema, AttributeDefinitions, BillingMode }) {
      await aws.dynamo.send(new CreateTableCommand({ TableName, KeySchema, AttributeDefinitions, BillingMode }));
    },
    async items(TableName) {
      const items = [];
      for await (const page of paginateScan({ client: aws.dynamo }, { TableName, ConsistentRead: true }))
        items.push(...page.Items);
      return items;
    },
  };

  aws.url = await listen(
    createServer(async (request, response) => {
      const bytes = await buffer(request).catch(() => Buffer.alloc(0));
      const raw = bytes.length < 5e6 ? bytes.toString() : "";
      const { headers, method } = request;
      const [, caller, service = "presigned"] =
        /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(headers.authorization) ?? [];
      const input =
        service === "s3" ? {} : raw.startsWith("{") ? JSON.parse(raw) : Object.fromEntries(new URLSearchParams(raw));
      let operation = input.Action ?? String(headers["x-amz-target"]).split(".").at(-1);
      if (service === "scheduler" && method === "POST") {
        operation = "CreateSchedule";
        input.Name = decodeURIComponent(request.url.replace("/schedules/", ""));
      }
      if (service === "scheduler" && method === "GET") operation = "ListSchedules";
      const call = { caller, service, operation, input, raw, bytes, headers, method, path: request.url };
      aws.calls.push(call);
      const reply = await aws.intercept(call, async () => aws.services[service](call));
      if (reply === null) return response.destroy();
      response.writeHead(reply.status ?? 200, { "content-type": "application/x-amz-json-1.0", ...reply.headers });
      response.end(
        typeof reply.body === "string" || Buffer.isBuffer(reply.body) ? reply.body : JSON.stringify(reply.body ?? {}),
      );
    }),
  );
  return aws;
}
