import { beforeAll, expect, test } from "vitest";
import { folder } from "../../support/app.ts";
import { awsError } from "../../support/aws.ts";
import { startCloud } from "../../support/cloud.ts";
import { cli } from "../../support/command.ts";

let cloud;
const run = (args, env = {}) =>
  cli(folder({ "main.ts": `Deno.cron("a", "@daily", () => {});` }), args, { env: { ...cloud.env, ...env } });
const failsWith = (message) => ({ code: 1, stdout: "", stderr: expect.stringMatching(message) });

beforeAll(async () => {
  cloud = await startCloud();
});

test.each([["deploy", "main.ts"], ["list"]])(
  "%s explains missing and expired credentials, and a missing region",
  async (...args) => {
    expect(await run(args, { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined })).toMatchObject(
      failsWith(/No AWS credentials.*aws configure/),
    );
    expect(await run(args, { AWS_REGION: undefined, AWS_DEFAULT_REGION: undefined })).toMatchObject(
      failsWith(/No AWS region.*--region/),
    );
    cloud.aws.intercept = () =>
      awsError(400, "ExpiredTokenException", "The security token included in the request is expired");
    expect(await run(args)).toMatchObject(failsWith(/have expired.*aws sso login/));
    cloud.aws.intercept = (_call, serve) => serve();
  },
);

test("a timeline that is not deployed", async () => {
  expect(await run(["history", "--app", "shop"])).toMatchObject(
    failsWith(/"shop" has no timeline "production" in us-east-1\. Deploy it/),
  );
});

test("an account that is not bootstrapped", async () => {
  cloud.unbootstrap();
  expect(await run(["deploy", "main.ts"])).toMatchObject(
    failsWith(/not bootstrapped in us-east-1[^]*npx aws-cdk bootstrap/),
  );
});
