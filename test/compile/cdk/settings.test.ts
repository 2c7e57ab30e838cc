import { join } from "node:path";
import { expect, test } from "vitest";
import { entrySettingsFrom } from "../../../lib/operate/cli/flags.ts";
import { flagsFromContext } from "../../../lib/operate/cli/setting-flags.ts";
import { folder } from "../../support/app.ts";
import { ownStack } from "../../support/cdk.ts";
import { cli } from "../../support/command.ts";
import { synthesize } from "../../support/lambda.ts";

const JOB = `Deno.cron("a", "@daily", () => {});`;
const DOMAIN = { domain: "b.example.com", certificate: "arn:aws:acm:us-east-1:111122223333:certificate/abc" };

test("from another app's folder, an app gets only its own settings file, and a branch not its domain", async () => {
  const repository = folder({
    "deno-cron-aws.json": {
      app: "a",
      environment: { OF_A: "1" },
      secrets: { KEY_OF_A: "a/key" },
      alarms: "a@example.com",
    },
    "b/deno-cron-aws.json": { app: "b", runtime: "node", serve: true, environment: { OF_B: "1" }, ...DOMAIN },
    "b/main.ts": `${JOB} Deno.serve(() => new Response());`,
  });
  const textFor = async (timeline) =>
    JSON.stringify((await synthesize(repository, ["--timeline", timeline], "b/main.ts")).template);
  const [production, branch] = [await textFor("production"), await textFor("feature")];
  expect(production).toMatch(/OF_B[^]*b\.example\.com/);
  expect(production).not.toMatch(/OF_A|a@example/);
  expect(branch).not.toMatch(/b\.example\.com|CloudFront::/);
});

test("a change to any setting that only the template shows makes a new revision", () => {
  const entry = join(folder({ "main.ts": JOB, "deno-cron-aws.json": { runtime: "node" } }), "main.ts");
  const changes = [{}, { alarms: "a@example.com" }, { maxEnvironments: 2 }, { logRetentionDays: 7 }, DOMAIN];
  const revisions = changes.map(
    (change) =>
      ownStack({ entry, ...change })
        .synth()
        .resources.find(({ Type }) => Type === "Custom::DenoCronRevision").Properties.Revision,
  );
  expect(new Set(revisions).size).toBe(changes.length);
});

test("in CDK's context, a switch is on only for true, and any other word is refused", () => {
  const serveFor = (value) =>
    entrySettingsFrom(
      flagsFromContext((key) => ({ serve: value })[key]),
      join(folder(), "main.ts"),
    ).serve;
  expect([true, "true", false, "false", undefined].map(serveFor)).toEqual([true, true, false, false, undefined]);
  for (const word of ["no", "0", 0]) expect(() => serveFor(word)).toThrow("Use true or false");
});

test("a root that is no folder is named, also where there is nothing to build", async () => {
  expect(await cli(folder(), ["list", "--local", "--root", "nowhere"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nowhere: there is no such folder"),
  });
});
