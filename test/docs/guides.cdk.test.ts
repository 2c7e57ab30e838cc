// Each page's commands, in order and as they are written, against a loopback account.
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test, vi } from "vitest";
import { serve } from "../operate/dashboard/serve.ts";
import { CHECKOUT, folder, listen, start } from "../support/app.ts";
import { startCloud } from "../support/cloud.ts";
import { HOSTS } from "../support/hosts.ts";
import { onDeno } from "../support/kv.ts";
import { withLayer } from "../support/layer.ts";
import { FULL } from "../support/sizes.ts";
import { startWebhook } from "../support/webhook.ts";
import { commands, PAGES, readmeApp, samples } from "./samples.ts";

const SERVERS = ["dashboard", "dev"];
const SETTINGS = { "deno-cron-aws.json": samples("docs/settings.md", "json")[0] };

/** Starts a server on a free port, loads its page, and stops it. */
async function visit(app, args, env, host) {
  const { command, url } = await serve(
    app,
    [...args, "--port", "0", ...(args.includes("--serve") ? ["--serve-port", "0"] : [])],
    env,
    host.start,
  );
  expect((await fetch(url)).status).toBe(200);
  command.child.kill("SIGINT");
  return command.ended;
}

/** Gives what each command printed, by its name. `site` takes the place of an address in a sample. */
async function follow(page, app, cloud, site?, host = HOSTS[0]) {
  const printed = {};
  for (const { name, args, inputFile } of commands(page)) {
    const given = args.map((arg) => (/^https?:/.test(arg) ? site : arg));
    const input = inputFile && readFileSync(join(app, inputFile), "utf8");
    const env = { ...cloud.env, CDK_VALIDATION: String(name === "synth") };
    const { code, stdout, stderr } = await (SERVERS.includes(name)
      ? visit(app, given, env, host)
      : host.run(app, given, { env, input }));
    expect(code, `${args.join(" ")}\n${stderr}`).toBe(0);
    printed[name] = stdout;
  }
  return printed;
}

const GUIDES = {
  async "docs/apps.md docs/dashboard.md"(cloud) {
    const app = readmeApp({
      ...SETTINGS,
      ".env": "TOKEN=a",
      "key.txt": "b",
      "data/a.json": "1",
      "mail.html": "c",
      "static/a.txt": "d",
      "_fresh/server.js": "",
    });
    expect((await follow("docs/apps.md", app, cloud))["secrets list"]).toMatch(/API_KEY[^]*TOKEN/);
    expect((await follow("docs/dashboard.md", app, cloud)).dev).toContain("daily report");
  },

  async "docs/deno-deploy.md docs/server.md"(cloud) {
    const main = `Deno.cron("daily report", "@daily", () => {
      if (Deno.env.get("TOKEN") !== "a") throw new Error("no token");
      console.log("Good morning");
    });
    Deno.serve(() => new Response("A site"));`;
    const app = readmeApp({ ...SETTINGS, "main.ts": main, ".env": "TOKEN=a" });
    expect((await follow("docs/deno-deploy.md", app, cloud)).run).toBe("Good morning\n");
    expect(await cloud.deployed().history("daily report")).toMatchObject([{ status: "ok" }]);
    expect(await follow("docs/server.md", app, cloud)).toMatchObject({
      deploy: expect.stringContaining("Server: https://"),
      logs: expect.stringContaining("server started"),
    });
  },

  async "docs/app-engine.md"(cloud) {
    const app = readmeApp({
      "cron.yaml": readFileSync(join(CHECKOUT, "examples/app-engine/cron.yaml")),
      "signing-secret.txt": "a-signing-secret\n",
      "server.mjs": samples("docs/app-engine.md", "js")[0],
    });
    const { handle } = await import(pathToFileURL(join(app, "server.mjs")).href);
    const answers = [];
    const site = await listen(
      createServer(async (request, response) => {
        // Set only here, so that no command inherits it.
        vi.stubEnv("CRON_SIGNING_SECRET", "a-signing-secret");
        const { status } = await handle(request).finally(() => vi.unstubAllEnvs());
        answers.push([request.url, status]);
        response.writeHead(status).end();
      }),
    );
    await fetch(`${site}/unsigned`, { headers: { "x-appengine-cron": "true" } });
    await follow("docs/app-engine.md", app, cloud, site);
    expect(answers).toEqual([
      ["/unsigned", 403],
      ["/tasks/summary?format=short", 200],
    ]);
  },

  async "docs/kv.md"(cloud) {
    const app = readmeApp({
      "main.ts": `const kv = await Deno.openKv(); Deno.cron("a", "@daily", () => kv.get(["a"]));`,
    });
    await onDeno({ path: join(app, "kv.sqlite") }, `await kv.set(["a"], 7); console.log(0);`);
    await follow("docs/kv.md", app, cloud);
    expect(await onDeno({ path: join(app, "backup.sqlite") }, `console.log((await kv.get(["a"])).value);`)).toBe(7);
  },
};

test.each(Object.keys(GUIDES))(
  "the commands in %s run",
  async (pages) => GUIDES[pages](withLayer(await startCloud())),
  240_000,
);

test.each(HOSTS)(
  "the README's first page works in an empty folder on $name, and prints what it shows",
  async (host) => {
    const app = join(folder({ "shop/main.ts": samples("README.md", "ts")[0] }), "shop");
    const printed = await follow("README.md", app, withLayer(await startCloud()), undefined, host);
    const blurred = (text) =>
      text
        .replace(/revision \w+/, "")
        .replace(/\d{4}-\d\d-\d\d/, "")
        .trim();
    expect(blurred(printed.deploy)).toBe(blurred(samples("README.md", "text")[0]));
    expect(printed).toMatchObject({ run: "Good morning\n", doctor: expect.stringContaining("Nobody would be told") });
    expect(readdirSync(app).sort()).toEqual([".deno-cron-aws", "deno-cron-aws.json", "main.ts"]);
  },
  240_000,
);

test.each(FULL ? HOSTS : HOSTS.slice(0, 1))(
  "docs/first-deploy.md works on $name, in a new account",
  async (host) => {
    const [cloud, hook] = [withLayer(await startCloud()), await startWebhook()];
    cloud.unbootstrap();
    const app = folder({ "main.ts": samples("docs/first-deploy.md", "ts")[0], ".env": "GREETING=Good morning" });
    expect(await follow("docs/first-deploy.md", app, cloud, `${hook.url}/services/T000/B000/XXXX`, host)).toMatchObject(
      {
        run: "Good morning 1\n",
        logs: expect.stringContaining("[secret GREETING]"),
        doctor: expect.stringContaining("notices go to a Slack webhook"),
        rollback: expect.stringContaining("timeout: 1 s → 600 s"),
      },
    );
    expect(hook.posts).toHaveLength(1);
    await expect.poll(cloud.tables).toEqual([]);
  },
  240_000,
);

test("no page with commands is left out", () => {
  const followed = ["README.md", "docs/first-deploy.md", ...Object.keys(GUIDES).flatMap((pages) => pages.split(" "))];
  expect(PAGES.filter((page) => commands(page).length > 0).sort()).toEqual(followed.sort());
});

test.each([
  ["README.md", "cdk.out/Shop.template.json", /"MemorySize": ?1024/],
  ["docs/apps.md", "dist/deno-cron-aws/manifest.json", /"daily report"/],
])("the script in %s writes %s", async (page, output, content) => {
  const app = readmeApp({ "sample.mjs": samples(page, "js")[0] });
  const { code, stderr } = await start(process.execPath, ["sample.mjs"], { cwd: app, env: { CDK_OUTDIR: "cdk.out" } })
    .ended;
  expect(code, stderr).toBe(0);
  expect(readFileSync(join(app, output), "utf8")).toMatch(content);
});
