import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT, folder } from "../../support/app.ts";
import { cli } from "../../support/command.ts";

test.each([
  [["frobnicate"], 2, "unknown command"],
  [["build"], 2, "The entry is missing"],
  [["run", "main.ts"], 2, "missing required argument"],
  [["build", "main.ts", "--dialect", "unix"], 2, '--dialect cannot be "unix". Use one of standard, deno.'],
  [["next", "@daily", "--from", "2027-02-30"], 2, "Use an ISO time"],
  [["next", "@daily", "--count", "0"], 2, "Use a whole number"],
  [["next", "0 9 * * 8"], 1, "the weekday 8"],
  [["next", "@daily", "--timezone", "Mars/Base"], 1, "is unknown"],
  [["next", "@daily", "--timezone", "EST"], 1, "is an abbreviation"],
  [["history", "--since", "1w"], 2, "or a time ago, such as 30m"],
  [["build", "nope.ts"], 1, "nope.ts: there is no such file"],
])("%j exits with %i", async (args, code, message) => {
  const result = await cli(folder(), args);
  expect(result).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch(/^ +at /m);
});

test("next takes a schedule, and lists times strictly after --from", async () => {
  const args = ["--from", "2027-01-01T01:30:00Z", "--count", "2", "--json"];
  const zoned = await cli(folder(), ["next", "30 2 * * *", "--timezone", "Europe/Berlin", ...args]);
  expect(zoned.json).toEqual([{ name: "30 2 * * *", times: ["2027-01-02T01:30:00Z", "2027-01-03T01:30:00Z"] }]);
  const object = await cli(folder(), ["next", "{ hour: { every: 3 } }", ...args]);
  expect(object.json[0].times).toEqual(["2027-01-01T03:00:00Z", "2027-01-01T06:00:00Z"]);
});

test("next takes an app, and keeps its jobs in order", async () => {
  const app = folder({ "main.ts": `Deno.cron("z", "@monthly", () => {}); Deno.cron("a", "*/5 * * * *", () => {});` });
  expect((await cli(app, ["next", "main.ts", "--from", "2027-01-01", "--count", "1", "--json"])).json).toEqual([
    { name: "z", times: ["2027-02-01T00:00:00Z"] },
    { name: "a", times: ["2027-01-01T00:05:00Z"] },
  ]);
});

test("the version is printed wherever its flag stands, and the help lists every kind of command", async () => {
  const { version } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
  for (const args of [["--version"], ["-V"], ["next", "--version"]])
    expect(await cli(folder(), args)).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect((await cli(folder(), ["--help"])).stdout).toMatch(/^ {2}next [^]*^ {2}deploy [^]*^ {2}history /m);
});

test("a domain with no server to put it on is warned of", async () => {
  const app = folder({ "main.ts": `Deno.cron("a", "@daily", () => {});` });
  const { stderr } = await cli(app, ["build", "main.ts", "--domain", "shop.example.com"]);
  expect(stderr).toContain("shop.example.com is not set up");
});

test("a job is found however its accent is written, and a subfolder says where the local data is", async () => {
  const app = folder({
    "deno-cron-aws.json": { app: "shop", entry: "main.ts" },
    "main.ts": `Deno.cron("cafe\\u0301", "@daily", () => console.log("ran"));`,
    "sub/notes.txt": "",
  });
  const note = expect.stringContaining(`run the command in ${app}.`);
  expect(await cli(app, ["run", "caf\u00e9"])).toMatchObject({
    stdout: "ran\n",
    stderr: expect.not.stringContaining("local data"),
  });
  expect(await cli(join(app, "sub"), ["run", "caf\u00e9"])).toMatchObject({ stdout: "ran\n", stderr: note });
});
