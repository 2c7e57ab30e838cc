import { describe, expect, test } from "vitest";
import { eventually, folder } from "../support/app.ts";
import { exchange } from "../support/front.ts";
import { install, synthesize } from "../support/lambda.ts";
import { hostAsArm64, startWebFunction } from "../support/web-function.ts";

const MAIN = `import { execFileSync } from "node:child_process";
  const kv = await Deno.openKv();
  Deno.cron("write", "* * * * *", async () => console.log((await kv.get(["visits"])).value, (await kv.set(["note"], "from the job")).ok));
  Deno.serve(async (request, info) => {
    if (request.url.endsWith("/crash")) Deno.exit(3);
    await kv.set(["visits"], 1);
    const [token, city, revision] = ["TOKEN", "CITY", "DENO_DEPLOYMENT_ID"].map((name) => Deno.env.get(name));
    console.log("with", token);
    return Response.json({ url: request.url, from: info.remoteAddr.hostname, note: (await kv.get(["note"])).value, page: await Deno.readTextFile("page.txt"), token, city, revision, shell: String(execFileSync("echo", ["-n", "found"])) });
  });`;

describe.each(["deno", "node"])("on %s", (runtime) => {
  test("a route reads what a job wrote, by calls that its role allows, and outlives a crash and a change of secret", async () => {
    const settings = { serve: true, runtime, include: ["page.txt"], environment: { CITY: "Zürich" } };
    const app = folder({ "main.ts": MAIN, "page.txt": "shipped", "deno-cron-aws.json": settings });
    const assembly = await synthesize(app, [], "main.ts", hostAsArm64());
    const stack = await install(assembly);
    const Name = `/deno-cron-aws/${stack.tableName}/TOKEN`;
    stack.aws.parameters.set(Name, { Name, Value: "the-first-secret" });
    const web = await startWebFunction(assembly, stack.aws);
    const visit = async () =>
      JSON.parse(
        Buffer.from(
          (await exchange(web.url, "/a", { headers: { "x-forwarded-for": "203.0.113.9" } })).text,
          "latin1",
        ).toString(),
      );

    const { Revision: revision } = assembly.resources.find(
      ({ Type }) => Type === "Custom::DenoCronRevision",
    ).Properties;
    expect(await visit()).toEqual({
      url: "https://shop.test/a",
      from: "203.0.113.9",
      note: null,
      page: "shipped",
      token: "the-first-secret",
      city: "Zürich",
      revision,
      shell: "found",
    });
    expect((await stack.tick("write")).logs).toContainEqual(expect.objectContaining({ message: "1 true" }));
    expect((await visit()).note).toBe("from the job");

    expect((await web.get("/crash")).status).toBe(502);
    await eventually(async () => expect((await visit()).note).toBe("from the job"));
    stack.aws.parameters.set(Name, { Name, Value: "the-second-secret" });
    web.skip(61_000);
    // No request fails meanwhile.
    while ((await visit()).token === "the-first-secret");
    await eventually(() =>
      expect(web.logs.at(-1)).toMatchObject({ event: "output", jobId: "server", message: "with [secret TOKEN]" }),
    );
    expect(JSON.stringify(web.logs)).not.toMatch(/the-\w+-secret/);
    expect(web.logs).toContainEqual(
      expect.objectContaining({ level: "ERROR", message: expect.stringContaining("exited with code 3") }),
    );

    await stack.checkPermissions();
    const reached = stack.aws.calls
      .filter(({ caller }) => caller.includes("ServerRole"))
      .map(({ service, input }) => input.TableName ?? service);
    expect(new Set(reached)).toEqual(new Set(["ssm", `${stack.tableName}_kv`]));
  });
});
