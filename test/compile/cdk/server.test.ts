import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { App, Stack, Validations, aws_ec2 as ec2, aws_s3 as s3 } from "aws-cdk-lib";
import { AwsSolutionsChecks } from "cdk-nag";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { DenoCron } from "../../../lib/index.ts";
import { folder, readTree } from "../../support/app.ts";
import { ownStack } from "../../support/cdk.ts";
import { isAllowed, policiesOf } from "../../support/iam.ts";
import { synthesize } from "../../support/lambda.ts";
import { splitAddon, startNpmRegistry } from "../../support/registry.ts";
import { findings } from "../../support/validate.ts";
import { hostAsArm64, serverPackageKey } from "../../support/web-function.ts";

const MAIN = `Deno.cron("a", "@daily", () => Deno.openKv()); Deno.serve(() => new Response());`;
const entry = () => join(folder({ "main.ts": MAIN }), "main.ts");
const DOMAIN = { domain: "shop.example.com", certificate: "arn:aws:acm:us-east-1:111122223333:certificate/abc" };
const endpointOf = ({ ofType }) => ofType("Lambda::WebFunctionEndpoint")[0].Properties;

beforeEach(() => void vi.stubEnv("DENO_CRON_AWS_CACHE", hostAsArm64().DENO_CRON_AWS_CACHE));
afterEach(() => void vi.unstubAllEnvs());

test("without serve, nothing is open to the internet", () => {
  const { cron, synth } = ownStack({ entry: entry(), ...DOMAIN });
  expect([cron.url, cron.server, synth().resources.filter(({ Type }) => /Web|CloudFront|Url|S3/.test(Type))]).toEqual([
    undefined,
    undefined,
    [],
  ]);
});

test("the server is capped, and has the timeline's KV, secrets, grants and logs, but not its locks", async () => {
  const { stack, cron, synth } = ownStack({
    entry: entry(),
    serve: true,
    environment: { A_B: "c" },
    secrets: { KEY: "shop/key" },
  });
  s3.Bucket.fromBucketName(stack, "Reports", "reports").grantRead(cron);
  const assembly = synth();
  const { ofType, templatePaths, template } = assembly;
  expect(findings(templatePaths[0])).toEqual([]);
  expect(endpointOf(assembly)).toMatchObject({
    AuthType: "ApplicationManaged",
    ScalingConfig: { MaxEnvironments: 16 },
  });
  expect(Object.values(template.Outputs)).toMatchObject([{ Value: stack.resolve(cron.url) }]);

  const { ServiceConfig } = ofType("Lambda::WebFunctionRevision")[0].Properties;
  const [[locks, kv], [logs, firstLogs]] = [ofType("DynamoDB::Table"), ofType("Logs::LogGroup")];
  expect(ServiceConfig).toMatchObject({
    EnvironmentVariables: { A_B: "c" },
    TelemetryConfig: { LoggingConfig: { LogGroup: logs.name } },
  });
  expect(firstLogs).toMatchObject({ name: `${logs.name}.local`, DeletionPolicy: "Delete" });
  const may = (role) => (action, resource) =>
    isAllowed(policiesOf(assembly, role.split("/").at(-1)), { action, resource });
  const [server, job] = [may(ServiceConfig.ExecutionRoleArn), may(assembly.functionOf("a").Properties.Role)];
  for (const role of [server, job]) {
    expect(await role("s3:GetObject", "arn:aws:s3:::reports/a")).toBe(true);
    expect(await role("dynamodb:UpdateItem", kv.arn)).toBe(true);
    expect(
      await role(
        "secretsmanager:GetSecretValue",
        "arn:aws:secretsmanager:us-east-1:111122223333:secret:shop/key-AbCdEf",
      ),
    ).toBe(true);
  }
  for (const { arn } of [logs, firstLogs])
    expect(await server("logs:PutLogEvents", `${arn.slice(0, -1)}log-stream:a`)).toBe(true);
  for (const action of ["dynamodb:GetItem", "dynamodb:PutItem"]) expect(await server(action, locks.arn)).toBe(false);
});

test("with a domain, only CloudFront reaches the server; with a VPC, it has a connector; and cdk-nag passes", () => {
  let vpc;
  const { app, cron, synth } = ownStack((stack) => {
    vpc = ec2.Vpc.fromVpcAttributes(stack, "Vpc", {
      vpcId: "vpc-0123456789abcdef0",
      availabilityZones: ["a"],
      privateSubnetIds: ["subnet-0123456789abcdef0"],
      privateSubnetRouteTableIds: ["rtb-1"],
    });
    return { entry: entry(), serve: true, maxEnvironments: 0, vpc, ...DOMAIN };
  });
  Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  const assembly = synth();
  const { ofType, templatePaths } = assembly;
  expect(findings(templatePaths[0]).filter((text) => !/hardcoded/i.test(text))).toEqual([]);
  expect([cron.url, endpointOf(assembly).AuthType, endpointOf(assembly).ScalingConfig]).toEqual([
    "https://shop.example.com",
    "IamAuth",
    undefined,
  ]);
  const [distribution] = ofType("CloudFront::Distribution");
  const { Aliases, DefaultCacheBehavior: behavior } = distribution.Properties.DistributionConfig;
  expect([Aliases, behavior.AllowedMethods.length, behavior.CachePolicyId]).toEqual([
    [DOMAIN.domain],
    7,
    "4135ea2d-6df8-44a3-9df3-4b5a84be39ad",
  ]);
  expect(ofType("CloudFront::OriginAccessControl")[0].Properties.OriginAccessControlConfig.SigningBehavior).toBe(
    "always-amz-auth",
  );
  expect(ofType("Lambda::ResourcePolicy")[0].Properties.PolicyDocument.Statement).toMatchObject([
    {
      Principal: { Service: "cloudfront.amazonaws.com" },
      Condition: { ArnLike: { "aws:SourceArn": expect.stringContaining(distribution.name) } },
    },
  ]);
  const noteHost = new Function(`${ofType("CloudFront::Function")[0].Properties.FunctionCode}; return handler`)();
  const headers = { host: { value: "d1.cloudfront.net" }, "x-deno-cron-aws-visitor-host": { value: "forged" } };
  expect(noteHost({ request: { headers } }).headers["x-deno-cron-aws-visitor-host"]).toEqual(headers.host);
  const authorization = { value: "Bearer abc" };
  expect(noteHost({ request: { headers: { ...headers, authorization } } }).headers).toMatchObject({
    "x-deno-cron-aws-authorization": authorization,
  });
  expect(JSON.stringify(ofType("Lambda::NetworkConnector"))).toContain(ofType("EC2::SecurityGroup")[0].name);
  expect(cron.connections.securityGroups).toHaveLength(1);
});

test("a region without Web Functions, and a domain without its certificate, are refused", () => {
  const stack = new Stack(new App({ outdir: folder() }), "Shop", { env: { region: "af-south-1" } });
  expect(() => new DenoCron(stack, "Jobs", { entry: entry(), serve: true })).toThrow(
    /af-south-1 has no Lambda Web Functions.*eu-west-1/,
  );
  expect(() => ownStack({ entry: entry(), serve: true, domain: DOMAIN.domain })).toThrow(
    "domain and certificate go together",
  );
  const certificate = DOMAIN.certificate.replace("us-east-1", "eu-west-1");
  expect(() => ownStack({ entry: entry(), serve: true, ...DOMAIN, certificate })).toThrow("in us-east-1");
});

test("the server's package has arm64's addons beside the jobs' x86_64, and a branch does not take the settings file's domain", async () => {
  const { url } = await startNpmRegistry(splitAddon("fast", ["linux-x64", "linux-arm64"]));
  const app = folder({
    "deno.json": {},
    "deno-cron-aws.json": { serve: true, ...DOMAIN },
    "main.ts": `import "npm:fast"; ${MAIN}`,
  });
  const env = { ...hostAsArm64(), NPM_CONFIG_REGISTRY: url, DENO_DIR: folder() };
  const assembly = await synthesize(app, ["--timeline", "feature"], "main.ts", env);
  const [server, jobs] = [serverPackageKey(assembly), assembly.functionOf("a").Properties.Code.S3Key].map(
    assembly.assetPath,
  );
  const addonsIn = (path) => Object.keys(readTree(path)).filter((name) => name.endsWith(".node"));
  expect([addonsIn(server), addonsIn(jobs)]).toEqual(
    ["arm64", "x64"].map((cpu) => [`app/files/node_modules/fast-linux-${cpu}/addon.node`]),
  );
  expect([
    statSync(join(server, "bin/deno")).mode & 0o777,
    JSON.parse(readFileSync(join(server, "app/manifest.json"), "utf8")).server,
  ]).toEqual([0o755, { entryPort: 8000 }]);
  expect([assembly.ofType("CloudFront::Distribution"), endpointOf(assembly).AuthType]).toEqual([
    [],
    "ApplicationManaged",
  ]);
});
