import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lambdaVisitor } from "../../../lib/runtime/server/visitor.ts";
import { eventually, folder, withPackages } from "../../support/app.ts";
import { exchange, startFront } from "../../support/front.ts";
import { startGate } from "../../support/gate.ts";
import { firstFew, FULL } from "../../support/sizes.ts";

const ON_LAMBDA = { front: { visitorOf: lambdaVisitor(), waitsForUpload: true, revision: "r1" } };
const FORGED = {
  ...{ "x-forwarded-for": "6.6.6.6, 203.0.113.9", "x-forwarded-host": "evil.test", "x-forwarded-proto": "http" },
  ...{ forwarded: "for=6.6.6.6", "x-deno-cron-aws-visitor-host": "evil.test", "X-AppEngine-Cron": "true" },
};
const REPLY = `Response.json([request.url, info.remoteAddr.hostname, request.headers.get("x-appengine-cron")])`;

const SERVERS = {
  "export default { fetch }": `export default { own: 1, fetch(request, info) { return this.own && ${REPLY}; } };`,
  "Deno.serve, beside another server and a job": `import "./health.ts"; Deno.cron("a", "* * * * *", () => Deno.exit(1));
    await Deno.serve({ port: 80 }, (request, info) => ${REPLY}).finished;`,
  "node:http": `import { createServer } from "node:http"; createServer(({ socket, headers, url }, reply) =>
    reply.end(JSON.stringify([(socket.encrypted ? "https://" : "http://") + headers.host + url, socket.remoteAddress, headers["x-appengine-cron"]]))).listen(3000);`,
  Hono: `import { Hono } from "hono"; export default new Hono().all("*", ({ req: { raw: request }, env: info }) => ${REPLY});`,
  Express: `import express from "express"; express().use((request, reply) =>
    reply.json([request.protocol + "://" + request.host + request.originalUrl, request.ip, request.get("x-appengine-cron")])).listen(3000);`,
  // The npm package takes the scheme from a header only if it is told to.
  Oak: `import { Application } from "@oakserver/oak"; await new Application({ proxy: true }).use(({ request, response }) => {
    response.body = [request.url.href, request.ip, request.headers.get("x-appengine-cron")]; }).listen({ port: 3000 });`,
};

describe.each(firstFew(1, [{}, { runtime: "node" }, { bundle: true }]))("with %j", (settings: any) => {
  // Oak, the last, takes seconds to bundle.
  const names = Object.keys(SERVERS).slice(0, settings.bundle ? 2 : settings.runtime && !FULL ? -1 : undefined);
  test.concurrent.for(firstFew(1, names))(
    "%s is served, and no header forges the origin, the address or a job",
    async (name, { expect }) => {
      const app = folder({
        "package.json": { type: "module" },
        "main.ts": SERVERS[name],
        "health.ts": "Deno.serve({ port: 9 }, () => new Response());",
      });
      const { url, logs } = await startFront(withPackages(app), { settings, ...ON_LAMBDA });
      for (const target of ["/a?b", "http://evil.test/a?b"]) {
        const { text } = await exchange(url, target, { headers: FORGED });
        expect(JSON.parse(text)).toEqual(["https://shop.test/a?b", "203.0.113.9", null]);
      }
      expect(logs.filter((line) => !line.startsWith("oak "))).toEqual([expect.stringContaining("server started")]);
    },
  );
});

test("behind CloudFront, the visitor's address is the last but one, and the host is the domain or the distribution's", () => {
  const visit = (host) =>
    lambdaVisitor("shop.example.com")({
      socket: {},
      headers: {
        host: "x.on.aws",
        "x-forwarded-for": "6.6.6.6, 203.0.113.9, 130.176.0.1",
        "x-deno-cron-aws-visitor-host": host,
      },
    } as any);
  expect(visit("evil.test")).toEqual({ scheme: "https", host: "shop.example.com", address: "203.0.113.9" });
  expect(visit("d111.cloudfront.net").host).toBe("d111.cloudfront.net");
});

test("behind CloudFront, the app gets the Authorization header that a GET has lost, and only once", async () => {
  const app = folder({
    "main.ts": `Deno.serve(({ headers }) => Response.json([...headers].filter(([name]) => name.includes("auth"))));`,
  });
  const { url } = await startFront(app, { front: { visitorOf: lambdaVisitor("shop.example.com") } });
  const copy = { "x-deno-cron-aws-authorization": "Bearer abc" };
  for (const headers of [copy, { ...copy, authorization: "Bearer abc" }])
    expect(await (await fetch(url, { headers })).json()).toEqual([["authorization", "Bearer abc"]]);
});

test("a WebSocket is warned of and gets 501, a wrong host 400, and on Lambda a short reply waits for the upload", async () => {
  const app = folder({
    "main.ts": `let count = 0; Deno.serve((request) => request.url.endsWith("ws") ?\nDeno.upgradeWebSocket(request).response : new Response(String(++count)));`,
  });
  const { url, warnings } = await startFront(app, ON_LAMBDA);
  expect(warnings).toEqual([expect.stringMatching(/main\.ts:2: a Web Function takes no WebSockets/)]);
  for (const headers of [{ connection: "upgrade", upgrade: "WebSocket" }, { "sec-websocket-key": "a" }])
    expect(await exchange(url, "/ws", { headers })).toMatchObject({
      status: 501,
      text: expect.stringContaining("WebSockets"),
    });
  expect((await exchange(url, "/", { headers: { host: "evil.test/@a" } })).status).toBe(400);

  const upload = request(url, { method: "POST", agent: false });
  const events = [];
  const replied = once(upload, "response").then(() => events.push("reply"));
  upload.write("first");
  let asked = 0;
  await eventually(async () => expect(Number((await exchange(url, "/")).text)).toBe(++asked + 1));
  events.push("end");
  upload.end(Buffer.alloc(5e6));
  await replied;
  expect(events).toEqual(["end", "reply"]);
});

test("an app that answers first still gets the whole upload", async () => {
  const app = folder({
    "main.ts": `import { createServer } from "node:http"; createServer((request, reply) => {
      let bytes = 0; request.on("data", ({ length }) => (bytes += length)).on("end", () => console.log("got", bytes)); reply.end("ok"); }).listen(1);`,
  });
  const { url, logs } = await startFront(app, ON_LAMBDA);
  expect((await exchange(url, "/", { method: "POST", body: Buffer.alloc(20e6) })).text).toBe("ok");
  await eventually(() => expect(logs).toContain("got 20000000"));
});

test("a crash gives a 502 with nothing of the app's, is logged without secrets, and is followed by longer and longer pauses", async () => {
  const broken = join(folder(), "broken");
  const app = folder({
    "main.ts": `import { existsSync } from "node:fs"; if (existsSync(${JSON.stringify(broken)})) Deno.exit(4);
      Deno.serve((request) => request.url.endsWith("crash") ? new Promise(() => setTimeout(() => { throw new Error(Deno.env.get("TOKEN")); })) : new Response("up"));`,
  });
  const { url, logs } = await startFront(app, { secrets: { TOKEN: "a-long-secret" } });
  expect(await exchange(url, "/crash")).toMatchObject({
    status: 502,
    text: "The app has stopped, and is being started again.\n",
  });
  await eventually(async () => expect((await exchange(url, "/")).text).toBe("up"));
  expect(logs.join("\n")).toMatch(
    /Error: \[secret TOKEN\][^]*main\.ts:2[^]*the app exited with code 1\. It is started again in 100 ms/,
  );

  writeFileSync(broken, "");
  await exchange(url, "/crash");
  const pauses = () =>
    logs.flatMap((line) => /code 4 before its server started.* (\d+) ms/.exec(line)?.[1] ?? []).map(Number);
  await eventually(() => expect(pauses().length).toBeGreaterThan(1));
  expect(pauses()[1]).toBe(2 * pauses()[0]);
  expect((await exchange(url, "/")).status).toBe(502);
});

test("requests wait for a slow start within a limit, and a process that is replaced finishes its own", async () => {
  const [start, slow] = [await startGate(), await startGate()];
  const app = folder({
    "main.ts": `if (Deno.env.has("CRON_TIMELINE")) await fetch("${start.url}");
      Deno.serve(async (request) => new Response((request.url.endsWith("slow") && (await fetch("${slow.url}")), String(Deno.pid))));`,
  });
  const { url, keeper, started } = await startFront(app, { waitMs: 100 });
  expect(await exchange(url, "/")).toMatchObject({ status: 503, text: "The app is still starting.\n" });
  start.open();
  await started;
  const first = (await exchange(url, "/")).text;
  const held = exchange(url, "/slow");
  await eventually(() => expect(slow.arrivals).toBe(1));
  await keeper.start();
  expect((await exchange(url, "/")).text).not.toBe(first);
  slow.open();
  expect((await held).text).toBe(first);
  await keeper.drained();
  expect(() => process.kill(Number(first), 0)).toThrow("ESRCH");
});
