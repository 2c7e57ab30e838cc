import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folder, writeFiles } from "../../support/app.ts";
import { cli } from "../../support/command.ts";
import { hasTerminal, onTerminal } from "../../support/terminal.ts";

const JOB = `Deno.cron("a", "@daily", () => console.log("ran"));`;
const SHOP = {
  "deno.json": { name: "shop" },
  ".env": "TOKEN=a-long-secret",
  "data/rates.txt": "1",
  "mail.html": "hello",
  "main.ts": `Deno.readTextFileSync(["data", "rates.txt"].map(String).join("/"));
    Deno.cron("weekly", "0 9 * * 1", () => console.log(Deno.readTextFileSync("mail.html"), Deno.env.has("TOKEN")));
    Deno.serve(() => new Response());`,
};
const settingsIn = (app) => JSON.parse(readFileSync(join(app, "deno-cron-aws.json"), "utf8"));
const FOUND = { entry: "main.ts", envFile: ".env", include: ["data/rates.txt", "mail.html"] };

test("init takes defaults, leaves the server and an unclear dialect open, and then run needs no entry", async () => {
  const app = folder(SHOP);
  expect(await cli(app, ["init"])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/two readings[^]*stays behind/),
  });
  expect(settingsIn(app)).toEqual({ app: "shop", ...FOUND });
  expect(readdirSync(app).sort()).toEqual([".env", "data", "deno-cron-aws.json", "deno.json", "mail.html", "main.ts"]);
  expect(await cli(join(app, "data"), ["run", "weekly"])).toMatchObject({ code: 0, stdout: "hello true\n" });
  expect(await cli(app, ["run", "main.ts"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("missing required argument"),
  });

  expect(await cli(app, ["init", "--app", "other"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("exists already"),
  });
  expect(settingsIn(app).app).toBe("shop");
});

test.runIf(hasTerminal)("on a terminal it asks", async () => {
  const app = folder(SHOP);
  const answers = {
    "Read .env": "",
    "name on AWS (shop)": "store",
    "deno or standard?": "deno",
    "Host the app's server": "n",
    "Ship what": "",
  };
  expect(await onTerminal(app, ["init"], answers)).toMatchObject({
    code: 0,
    unasked: [],
    output: expect.stringContaining("deno: at 09:00 on Sunday"),
  });
  expect(settingsIn(app)).toEqual({ app: "store", dialect: "deno", serve: false, ...FOUND });
});

test("flags are kept, but not those of one person or one deploy", async () => {
  const app = folder({ "jobs/run.ts": JOB });
  await cli(app, ["init", "jobs/run.ts", "--app", "a", "--region", "eu-west-1", "--profile", "me", "--timeline", "t"]);
  expect(settingsIn(app)).toEqual({ app: "a", entry: "jobs/run.ts", region: "eu-west-1" });
});

test("a file that git ignores is not shipped unasked", async () => {
  const source = `Deno.cron("a", "@daily", () => [Deno.readFileSync("key.pem"), Deno.readFileSync("a.txt")]);`;
  const app = folder({ ".gitignore": "*.pem", "key.pem": "", "a.txt": "", "main.ts": source });
  execFileSync("git", ["init", "--quiet"], { cwd: app });
  const { stdout, stderr } = await cli(app, ["init"]);
  expect(settingsIn(app).include).toEqual(["a.txt"]);
  expect(stdout + stderr).toMatch(
    /entry is main\.ts.*\n.*shipped with it: a\.txt\n[^]*"key\.pem", which is not shipped/,
  );
});

const YAML = "cron:\n- { url: /a, schedule: every 2 hours }\n";
const SERVER = "Deno.serve(() => new Response());";

test.each([
  [
    "the one that deno.json names",
    { "deno.json": { deploy: { entrypoint: "./x.ts" } }, "x.ts": JOB, "main.ts": JOB },
    [],
    { entry: "x.ts" },
  ],
  ["one with jobs before one without", { "main.ts": SERVER, "src/cron.ts": JOB }, [], { entry: "src/cron.ts" }],
  [
    "the one that imports the other",
    { "main.ts": JOB, "server.ts": `import "./main.ts";${SERVER}` },
    [],
    { entry: "server.ts" },
  ],
  [
    "the one that the start task runs",
    { "deno.json": { tasks: { start: "deno run -A bot.ts" } }, "bot.ts": JOB },
    [],
    { entry: "bot.ts" },
  ],
  [
    "a server with its cron.yaml",
    { "main.ts": SERVER, "cron.yaml": YAML },
    [],
    { entry: "main.ts", cronYaml: "cron.yaml" },
  ],
  ["a cron.yaml alone", { "cron.yaml": YAML }, ["--base-url", "https://a.invalid"], { entry: "cron.yaml" }],
])("the entry is %s", async (_what, files, flags, settings) => {
  expect((await cli(folder(files), ["init", "--json", ...flags])).json).toMatchObject({ settings });
});

test.each([
  [{}, /no main\.ts.*init <entry>/],
  [{ "main.ts": "throw new Error('broken');", "cron.ts": JOB }, /main\.ts.*broken/],
  [{ "main.ts": SERVER }, /no job was found.*--serve/],
])("nothing is written for an app that does not build (%#)", async (files, message) => {
  const app = folder(files);
  expect(await cli(app, ["init"])).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(readdirSync(app).sort()).toEqual(Object.keys(files).sort());
});

test("a job that is added after init is still warned of if its weekday has two readings", async () => {
  const app = folder({ "main.ts": `Deno.cron("a", "0 9 * * MON", () => {});` });
  await cli(app, ["init"]);
  writeFiles(app, { "main.ts": `Deno.cron("a", "0 9 * * 1", () => {});` });
  expect((await cli(app, ["build"])).stderr).toContain("has two readings");
});
