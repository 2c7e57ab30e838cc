import { readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildApp } from "../../../lib/compile/build/build-app.ts";
import { folder, readTree, writeFiles } from "../../support/app.ts";
import { buildAndRun, printing } from "../../support/artifact.ts";
import { firstFew } from "../../support/sizes.ts";

const JOB = `Deno.cron("job", "@daily", () => {});`;
const SERVER = "Deno.serve(() => new Response());";

async function build(files, settings = {}) {
  const [app, out] = [typeof files === "string" ? folder({ "main.ts": files }) : folder(files), folder()];
  const built = await buildApp({ entry: join(app, "main.ts"), ...settings }, out);
  return { ...built, app, out, files: Object.keys(readTree(join(out, "files"))) };
}

test("without serve, a server is not hosted, and the build says so and whether KV is split", async () => {
  const { manifest, warnings } = await build(`${JOB} ${SERVER} export const open = () => Deno.openKv();`);
  expect([manifest.server, warnings]).toEqual([
    undefined,
    [expect.stringMatching(/stays behind.*KV data would be split.*--serve/)],
  ]);
  expect((await build(`${JOB} export default { fetch() {} };`)).warnings).toEqual([
    expect.stringMatching(/go to AWS\. Add --serve/),
  ]);
  expect((await build(JOB + SERVER, { serve: false })).warnings).toEqual([]);
});

test("a server needs no job, and a built folder is served only if it was built so and is told again", async () => {
  const { out, manifest } = await build(SERVER, { serve: true });
  expect([manifest.jobs, manifest.server]).toEqual([[], { entryPort: 8000 }]);
  // As a build with addons has.
  writeFiles(out, { "server/deno-cron-aws-layout.json": "{}" });
  const adopted = folder();
  const again = await buildApp({ entry: out }, adopted);
  expect(readdirSync(adopted)).not.toContain("server");
  expect([again.manifest.server, again.warnings]).toEqual([undefined, [expect.stringContaining("stays behind")]]);
  const jobsOnly = await build(JOB + SERVER);
  await expect(buildApp({ entry: jobsOnly.out, serve: true }, folder())).rejects.toThrow("was not built with --serve");
});

test.each(
  firstFew(1, [
    [JOB, true, "starts no server while it loads"],
    [`${SERVER} Deno.serve({ port: 1 }, () => new Response());`, true, "on the ports 8000, 1"],
    ["Deno.listen({ port: 1 });", true, "Deno.listen(), which cannot be served"],
    [SERVER, undefined, "To deploy its server alone, add --serve."],
  ]),
)("the build of %s stops", async (main, serve, message) => {
  await expect(build(main, { serve })).rejects.toThrow(message);
});

test.each(firstFew(1, ["deno", "node"]))("on %s, a job reaches a server that its app exports", async (runtime) => {
  const main = `export default { fetch: () => new Response("hi") }; ${printing(`await (await fetch("http://localhost:8000")).text()`)}`;
  expect(await buildAndRun(folder({ "main.ts": main }), { settings: { runtime } })).toMatchObject({
    stdout: "hi\n",
    stderr: "",
  });
});

const STATIC = { "static/a.css": "", "static/.well-known/security.txt": "", "static/.hidden": "" };

test("Fresh 1's files are shipped unasked, with a word if its build has not run", async () => {
  const { files, warnings } = await build(
    { "deno.json": {}, "fresh.gen.ts": "", "main.ts": SERVER, ...STATIC },
    { serve: true },
  );
  expect(files).toEqual(["deno.json", "main.ts", "static/.well-known/security.txt", "static/a.css"]);
  expect(warnings).toEqual([expect.stringMatching(/no _fresh folder.*deno task build/)]);
});

test("for Fresh 2's main.ts, the server is the one that its build wrote", async () => {
  const source = { "deno.json": { imports: { fresh: "jsr:@fresh/core@^2" } }, "main.ts": JOB, ...STATIC };
  await expect(build(source, { serve: true })).rejects.toThrow(/no _fresh\/server\.js.*deno task build/);
  const app = folder({
    ...source,
    "_fresh/server.js": `import "../main.ts"; export default { fetch() {} };`,
    "_fresh/client/a.png": "",
  });
  utimesSync(join(app, "_fresh/server.js"), 1, 1);
  const out = folder();
  const { manifest, warnings } = await buildApp({ entry: join(app, "main.ts"), serve: true }, out);
  expect([manifest.server, manifest.jobs[0].source, warnings]).toEqual([
    { entryPort: 8000 },
    "main.ts:1",
    [expect.stringContaining("changed since Fresh's build")],
  ]);
  expect(Object.keys(readTree(out))).toEqual(
    expect.arrayContaining(["files/_fresh/client/a.png", "files/static/a.css"]),
  );
});
