import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { folder, listen, withPackages } from "../../support/app.ts";
import { buildAndRun, printing } from "../../support/artifact.ts";
import { cli } from "../../support/command.ts";
import { firstFew, FULL } from "../../support/sizes.ts";

const JOB = printing('"ran"');
const SLEEP = "const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));";
const RAN = { jobs: ["job"], warnings: "", code: 0, stdout: "ran\n", stderr: expect.not.stringContaining("warning") };

describe.each(FULL ? ["deno", "node"] : ["deno"])("on %s", (runtime) => {
  const args = ["--runtime", runtime];
  const build = (main, more = [], options = {}) =>
    cli(folder({ "main.ts": main }), ["build", "main.ts", ...args, ...more], options);

  test.each(
    firstFew(1, [
      ["waits", `${SLEEP} Deno.serve(() => new Response()); await sleep(3_600_000);`],
      ["spins", "for (;;);"],
    ]),
  )("a load that %s fails, and gives no partial list", async (_name, code) => {
    const result = await build(`${JOB} ${code} Deno.cron("later", "@daily", () => {});`, [
      "--load-timeout",
      "1",
      "--json",
    ]);
    expect(result).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("still loading after 1 s") });
  });

  test("an await that nothing can settle fails the build", async () => {
    const result = await build(
      `import { once, EventEmitter } from "node:events"; ${JOB} await once(new EventEmitter(), "ready");`,
    );
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("can never end") });
  });

  test("the network is refused until it is allowed, and a refusal that is caught warns", async () => {
    let requests = 0;
    const url = await listen(createServer((_request, response) => response.end(`${++requests}`)));
    const refusal = expect.stringMatching(/main\.ts:2: the app tried to use the network.*--allow-net/);
    expect(await build(`${JOB}\nawait fetch("${url}");`)).toMatchObject({ code: 1, stderr: refusal });
    expect(await build(`${JOB}\nawait fetch("${url}").catch(() => {});`)).toMatchObject({ code: 0, stderr: refusal });
    expect(
      await build(`import http from "node:http"; ${JOB}\nhttp.get("${url}").on("error", () => {});`),
    ).toMatchObject({ code: 0, stderr: expect.stringContaining("--allow-net") });
    expect(requests).toBe(0);
    expect(await build(`${JOB}\nawait (await fetch("${url}")).text();`, ["--allow-net"])).toMatchObject({
      code: 0,
      stderr: "",
    });
    expect(requests).toBe(1);
  });

  test.each(
    firstFew(1, [
      [
        "--allow-run",
        (path) => `import { execFileSync } from "node:child_process"; execFileSync("touch", ["${path}"]);`,
      ],
      [
        "--allow-write",
        (path) => `Deno.writeTextFileSync(Deno.makeTempFileSync(), "fine"); await Deno.writeTextFile("${path}", "");`,
      ],
    ]),
  )("what %s allows is refused without it", async (flag, code) => {
    const path = join(folder(), "touched");
    expect(await build(`${code(path)} ${JOB}`)).toMatchObject({ code: 1, stderr: expect.stringContaining(flag) });
    expect(existsSync(path)).toBe(false);
    expect(await build(`${code(path)} ${JOB}`, [flag])).toMatchObject({ code: 0, stderr: "" });
    expect(existsSync(path)).toBe(true);
  });

  test("a missing variable shows the app's error, what it asked for, and --env-file; AWS credentials are withheld", async () => {
    const main = `${JOB} if (!Deno.env.get("API_KEY") & !process.env.DB_URL & !Deno.env.get("AWS_ACCESS_KEY_ID")) throw new Error("not configured");`;
    expect((await build(main)).stderr).toMatch(
      /not configured[^]*not set: API_KEY, DB_URL, AWS_ACCESS_KEY_ID\. .*--env-file.*--allow-aws/,
    );
    expect((await build(main, ["--allow-aws"])).code).toBe(0);
  });

  test("a file that is not shipped warns, however the app finds it missing", async () => {
    const ways = [
      "fs.existsSync(path)",
      "fs.exists(path, () => {})",
      'fs.readFile(path, "utf8", () => {})',
      "fs.access(path, () => {})",
      "fs.statSync(path, { throwIfNoEntry: false })",
      'fs.createReadStream(path).on("error", () => {})',
      "fs.promises.stat(path).catch(() => {})",
      "Deno.stat(path).catch(() => {})",
    ];
    const app = folder({
      ...Object.fromEntries(ways.map((_, index) => [`jobs${index}.json`, "[]"])),
      "main.ts": `import fs from "node:fs"; ${JOB} fs.existsSync(["nowhere", "json"].join("."));
        [${ways.map((way) => `(path) => ${way}`)}].forEach((ask, index) => ask(["jobs" + index, "json"].join(".")));`,
    });
    const { code, stderr } = await cli(app, ["build", "main.ts", ...args]);
    expect([code, stderr.match(/\w+\.json(?=., which is not shipped)/g)?.toSorted()]).toEqual([
      0,
      ways.map((_, index) => `jobs${index}.json`),
    ]);
  });

  test("an app that loads .env itself starts, and finds its variables there", async () => {
    const vars = join(folder({ vars: `TOKEN="it's secret"\nPLAIN=a b` }), "vars");
    const app = withPackages(
      folder({
        "package.json": { type: "module" },
        ".env": "TOKEN=never-shipped",
        "main.ts": `import dotenv from "dotenv";
        process.loadEnvFile();
        const { parsed } = dotenv.config();
        const own = dotenv.parse(await Deno.readTextFile(".env"));
        ${printing(`parsed.TOKEN, own.PLAIN, Deno.env.get("TOKEN")`)}`,
      }),
    );
    expect(await buildAndRun(app, { settings: { runtime }, runSettings: { envFile: vars } })).toMatchObject({
      ...RAN,
      stdout: "it's secret a b it's secret\n",
    });
  });
});

test("Deno cannot read ~/.aws during a build", async () => {
  const HOME = folder({ ".aws/credentials": "keys" });
  const app = folder({ "main.ts": `${JOB} Deno.readTextFileSync("${HOME}/.aws/credentials");` });
  expect((await cli(app, ["build", "main.ts"], { env: { HOME } })).stderr).toContain("Requires read access");
});

test("when a schedule differs between build and run, the manifest rules", async () => {
  const main = `Deno.cron("job", Deno.env.get("CRON_JOB") ? "no schedule at all" : \`\${new Date().getUTCMinutes()} * * * *\`, () => console.log("ran"));`;
  expect(await buildAndRun(folder({ "main.ts": main }))).toMatchObject(RAN);
});

test("a call in a request handler or a job is never deployed, and says so", async () => {
  const main = `Deno.serve(() => Deno.cron("web", "@daily", () => {}));
    Deno.cron("job", "@daily", () => {
      Deno.cron("inner", "@daily", () => {}); // Deno.cron("comment")
      return "Deno.cron('text')";
    });`;
  const { jobs, warnings, stderr } = await buildAndRun(folder({ "main.ts": main }));
  expect(jobs).toEqual(["job"]);
  expect(warnings.match(/main\.ts:\d+(?=: .*never deployed)/g)).toEqual(["main.ts:1", "main.ts:3"]);
  expect(stderr).toMatch(/warning: main\.ts:3: .*never deployed/);
});

test.runIf(existsSync("/dev/shm"))("a build works with its temporary folder in memory", async () => {
  const built = await cli(folder({ "main.ts": JOB }), ["build", "main.ts", "--json"], { env: { TMPDIR: "/dev/shm" } });
  expect(built.json, built.stderr).toMatchObject({ jobs: [{ name: "job" }] });
});
