import { createHash } from "node:crypto";
import { Fn } from "aws-cdk-lib";
import * as secretsmanager from "aws-cdk-lib/aws-secretsmanager";
import { beforeAll, expect, test } from "vitest";
import { folder, readTree } from "../support/app.ts";
import { awsError, startAws } from "../support/aws.ts";
import { ownStack } from "../support/cdk.ts";
import { cli } from "../support/command.ts";
import { policiesOf } from "../support/iam.ts";
import { install, outputOf, synthesize, thisMinute } from "../support/lambda.ts";

const VALUES = {
  API_KEY: "sk-live-0123456789",
  BLANK: "",
  TEMPLATE: "hello {{name}} and more",
  PEM: "-----BEGIN KEY-----\nMIIEvQ7Zxk\n",
};
const FILLERS = Array.from({ length: 12 }, (_, index) => `FILLER_${index}=x\n`).join("");
const fingerprint = (values) => createHash("sha256").update(JSON.stringify(values)).digest("hex");
const appWith = (names) =>
  folder({
    ".env":
      FILLERS +
      Object.entries(VALUES)
        .map(([name, value]) => `${name}='${value}'`)
        .join("\n"),
    "main.ts": `import { createHash } from "node:crypto";
      const values = ${JSON.stringify(names)}.map((name) => Deno.env.get(name));
      Deno.cron("reads", "* * * * *", () => console.log(createHash("sha256").update(JSON.stringify(values)).digest("hex")));
      Deno.cron("leaks", "* * * * *", () => { console.log(...values); throw new Error("bad key " + values[0]); });`,
  });

let app, aws, stack;
let minutes = 0;
const secrets = (args, input?) => cli(app, ["secrets", ...args], { input, env: { AWS_ENDPOINT_URL: aws.url } });
const seen = async (deployed = stack) =>
  outputOf((await deployed.tick("reads", thisMinute() + minutes++ * 60_000)).logs);

beforeAll(async () => {
  app = appWith(Object.keys(VALUES));
  aws = await startAws();
  stack = await install(await synthesize(app, ["--env-file", ".env", "--include", "**"]), aws);
});

test("no value is in any artifact, and the synth names the variables that the app uses", () => {
  const { directory, stderr } = stack.assembly;
  const artifacts = Object.entries(readTree(directory)).filter(([name]) => !name.endsWith(".zip"));
  expect(artifacts.filter(([, content]) => content.includes(VALUES.API_KEY) || content.includes("MIIEvQ7Zxk"))).toEqual(
    [],
  );
  expect(stderr.match(/(?<=secrets set )\w+/g)).toEqual(["API_KEY", "BLANK", "PEM", "TEMPLATE"]);
});

test("imported secrets are SecureStrings, and reach the job across Parameter Store's pages", async () => {
  expect(await secrets(["import", ".env"])).toMatchObject({ code: 0, stdout: expect.not.stringContaining("sk-live") });
  expect(new Set([...aws.parameters.values()].map(({ Type }) => Type))).toEqual(new Set(["SecureString"]));
  expect(await seen()).toEqual([fingerprint(Object.values(VALUES))]);
  const listed = await secrets(["list", "--json"]);
  expect([listed.json.length, listed.json[0].name, listed.stdout.includes("sk-live")]).toEqual([16, "API_KEY", false]);
  expect((await secrets(["list", "--json", "--timeline", "other"])).json).toEqual([]);
});

test("a secret that a job prints or throws reaches neither the log nor the history", async () => {
  const { logs } = await stack.tick("leaks");
  expect(JSON.stringify([logs, await stack.history("leaks")])).not.toMatch(/sk-live|MIIEvQ7Zxk|and more/);
  expect((await stack.history("leaks"))[0].failure.message).toBe("bad key [secret API_KEY]");
});

test("a change needs no deploy", async () => {
  await secrets(["set", "API_KEY"], "piped=value\n");
  await secrets(["set", "BLANK=a=b"]);
  await secrets(["delete", "TEMPLATE"]);
  expect(await seen()).toEqual([fingerprint(["piped=value", "a=b", undefined, VALUES.PEM])]);
});

test.each([
  [["delete", "API_KEY", "API_KEI"], 'There is no secret "API_KEI". Did you mean "API_KEY"?'],
  [["set", "../other/KEY", "x"], "must be a variable's name"],
  [["set", "BIG", "x".repeat(9000)], "over Parameter Store's 8 KB"],
])("bad input changes nothing (%#)", async (args, message) => {
  const before = JSON.stringify([...aws.parameters]);
  expect(await secrets(args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(JSON.stringify([...aws.parameters])).toBe(before);
});

test("when Parameter Store is down, the tick is left for Lambda to deliver again", async () => {
  const before = await stack.history("reads");
  aws.intercept = ({ service }, serve) => (service === "ssm" ? awsError(500, "InternalServerError") : serve());
  await expect(seen()).rejects.toThrow("InternalServerError");
  aws.intercept = (_call, serve) => serve();
  expect(await stack.history("reads")).toEqual(before);
});

test("a refusal by Parameter Store is a recorded error, with its message", async () => {
  aws.intercept = ({ service }, serve) => (service === "ssm" ? awsError(400, "InvalidKeyId", "no such key") : serve());
  await seen();
  aws.intercept = (_call, serve) => serve();
  expect((await stack.history("reads")).at(-1).failure.message).toContain("its secrets could not be read: no such key");
});

test("throttling by Parameter Store is outwaited, for longer than the SDK would", async () => {
  let refusals = 6;
  aws.intercept = ({ service }, serve) =>
    service === "ssm" && refusals-- > 0 ? awsError(400, "ThrottlingException") : serve();
  const before = await stack.history("reads");
  await seen();
  aws.intercept = (_call, serve) => serve();
  expect((await stack.history("reads")).slice(before.length).map(({ status }) => status)).toEqual(["ok"]);
});

test("the construct takes Secrets Manager secrets, and one that cannot be read is a recorded error", async () => {
  const arn = "arn:aws:secretsmanager:us-east-1:111122223333:secret:db-XyZ123";
  const own = ownStack((scope) => ({
    entry: `${appWith(["WHOLE", "FIELD", "NAMED"])}/main.ts`,
    parameterStore: false,
    secrets: {
      WHOLE: secretsmanager.Secret.fromSecretNameV2(scope, "Token", "shop/token"),
      FIELD: { secret: secretsmanager.Secret.fromSecretCompleteArn(scope, "Db", arn), field: "password" },
      NAMED: "mail#port",
    },
  }));
  const deployed = await install(own.synth());
  deployed.aws.managedSecrets.set("shop/token", "whole").set(arn, '{"password": "p"}').set("mail", '{"port": 25}');
  expect(await seen(deployed)).toEqual([fingerprint(["whole", "p", "25"])]);
  expect(await deployed.checkPermissions()).toEqual(expect.arrayContaining(["secretsmanager:GetSecretValue"]));

  deployed.aws.managedSecrets.set("mail", "not json");
  await seen(deployed);
  expect((await deployed.history("reads"))[1].failure.message).toMatch(
    /secrets could not be read: the secret mail is not JSON with the field "port"/,
  );
});

test("every way to name a secret reads that secret, with a grant that covers it", async () => {
  const arn = (name, region = "us-east-1") => `arn:aws:secretsmanager:${region}:111122223333:secret:${name}`;
  const { Secret } = secretsmanager;
  const ids = {
    PARTIAL: arn("plain"),
    ABROAD: arn("shared/key", "eu-west-1"),
    LIKE_A_SUFFIX: "shop-secret",
    LATE_NAME: "late/us-east-1",
    LATE_ARN: arn("us-east-1-XyZ123"),
  };
  const own = ownStack((scope) => {
    /** The same text, but known only to CloudFormation. */
    const late = (text) => Fn.sub(text.replaceAll("us-east-1", "${AWS::Region}"));
    const secrets = {
      PARTIAL: ids.PARTIAL,
      ABROAD: Secret.fromSecretPartialArn(scope, "Abroad", ids.ABROAD),
      LIKE_A_SUFFIX: Secret.fromSecretNameV2(scope, "Named", ids.LIKE_A_SUFFIX),
      LATE_NAME: late(ids.LATE_NAME),
      LATE_ARN: late(ids.LATE_ARN),
    };
    return { entry: `${appWith(Object.keys(ids))}/main.ts`, runtime: "node", secrets };
  });
  const deployed = await install(own.synth());
  for (const [name, id] of Object.entries(ids)) deployed.aws.managedSecrets.set(id, name);
  expect(await seen(deployed)).toEqual([fingerprint(Object.keys(ids))]);
  expect(await deployed.checkPermissions()).toContain("secretsmanager:GetSecretValue");
  const statements = policiesOf(deployed.assembly, deployed.assembly.functionOf("reads").Properties.Role.split("/")[1]);
  const resources = statements.flatMap(({ Statement }) => Statement).flatMap(({ Resource }) => Resource);
  expect(resources.filter((resource) => !/^(arn:aws:|\*$)/.test(resource))).toEqual([]);
});

test("the app's own AWS endpoint and profile reach the app, and do not steer the handler", async () => {
  const elsewhere = await startAws();
  const environment = { AWS_ENDPOINT_URL: elsewhere.url, AWS_ENDPOINT_URL_DYNAMODB: elsewhere.url, AWS_PROFILE: "r2" };
  const own = ownStack({ entry: `${appWith(Object.keys(environment))}/main.ts`, runtime: "node", environment });
  expect(await seen(await install(own.synth()))).toEqual([fingerprint(Object.values(environment))]);
  expect(elsewhere.calls).toEqual([]);
});
