import { beforeAll, expect, test } from "vitest";
import { eventually, folder, writeFiles } from "../../support/app.ts";
import { startCloud } from "../../support/cloud.ts";
import { cli } from "../../support/command.ts";
import { checkOperatorPolicy } from "../../support/iam.ts";

// A site's life, in order, through the real toolkit.

const JOB = `Deno.cron("a", "@daily", () => {});`;
const site = (text) => `Deno.serve(() => (console.log("a visit"), new Response("${text}")));`;

let cloud, app, url;
const here = (...args) => cli(app, args, { env: cloud.env });
const page = async () => (await cloud.stacks[0].web.get("/")).text();

beforeAll(async () => {
  cloud = await startCloud();
  app = folder({
    "deno-cron-aws.json": { app: "shop", entry: "main.ts", runtime: "node" },
    "main.ts": JOB + site("first"),
  });
});

test("deploy leaves the server behind unless told, and then prints its URL once it answers", async () => {
  expect((await here("deploy")).stderr).toContain("stays behind");
  expect((await here("diff", "--serve")).stdout).toContain("The server is added, open to the internet.");
  const { code, stdout, stderr } = await here("deploy", "--serve");
  expect(code, stderr).toBe(0);
  [, url] = /^Server: (https:\S+)$/m.exec(stdout);
  expect((await here("timelines")).stdout).toContain(url);
  await eventually(async () => expect((await here("logs", "--server")).stdout).toContain("[server] │ a visit"));
  expect((await here("logs", "a job", "--server")).stderr).toContain(`so "a job" is ignored`);
});

test("a deploy without --serve does not take the server down", async () => {
  expect(await here("deploy")).toMatchObject({ code: 1, stderr: expect.stringMatching(/would take down.*--no-serve/) });
  expect(await page()).toBe("first");
});

test("a server that does not come up fails the deploy with its own log, and rollback mends it", async () => {
  writeFiles(app, {
    "main.ts": `if (Deno.env.has("CRON_TIMELINE")) throw new Error("no database");\n${site("second")}`,
  });
  expect(await here("deploy", "--serve")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/did not come up[^]*no database[^]*rollback/),
  });
  expect((await here("rollback", "--json")).json).toMatchObject({ url, added: ["a"] });
  expect(await page()).toBe("first");
});

test("a rollback can remove the server, and put it back", async () => {
  const revisions = (await here("revisions", "--json")).json;
  expect((await here("rollback", revisions.at(-1).revision, "--json")).json).toMatchObject({ server: "removed" });
  expect(cloud.stacks[0].text).not.toMatch(/WebFunction|Outputs/);
  // The server's last lines have made its group again. The timeline's own group is the stack's, and must stay.
  const group = `/deno-cron-aws/${cloud.stacks[0].StackName}`;
  cloud.aws.strayLogGroups.add(`${group}.local`);
  const from = cloud.aws.calls.length;
  expect((await here("rollback", "--json")).json).toMatchObject({ server: "added", url });
  const deletions = cloud.aws.calls.slice(from).filter(({ operation }) => operation === "DeleteLogGroup");
  expect(deletions.map(({ input }) => input.logGroupName)).toEqual([`${group}.local`]);
});

test("with a domain, deploy checks the distribution and prints the DNS record; destroy names the server", async () => {
  writeFiles(app, { "main.ts": site("third") });
  const certificate = "arn:aws:acm:us-east-1:111122223333:certificate/abc";
  const { stdout } = await here("deploy", "--serve", "--domain", "shop.example.com", "--certificate", certificate);
  expect(stdout).toContain(`shop.example.com CNAME ${new URL(url).host}`);
  expect((await here("diff", "--serve")).stdout).toContain("domain changes: shop.example.com → none");
  expect(await here("deploy", "--serve")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/off shop\.example\.com.*Nothing was deployed.*--yes/),
  });
  expect((await cli(app, ["destroy"], { env: cloud.env, input: "y\n" })).stderr).toContain(
    "its server at https://shop.example.com",
  );
  expect((await here("timelines", "--json")).json).toEqual([expect.not.objectContaining({ url: expect.anything() })]);
  expect(await checkOperatorPolicy(cloud.aws.calls)).toContain("logs:FilterLogEvents");
});

test("after a destroy, log groups that the server made again are no obstacle, and a DNS record that is one is named", async () => {
  const group = `/deno-cron-aws/${cloud.stacks[0].StackName}`;
  cloud.aws.strayLogGroups.add(group).add(`${group}.local`);
  cloud.failure =
    "One or more aliases includes an incorrectly configured DNS record that points to another CloudFront distribution.";
  expect((await here("deploy", "--serve")).stderr).toContain("Delete the domain's DNS record");
  expect([...cloud.aws.strayLogGroups]).toEqual([]);
});
