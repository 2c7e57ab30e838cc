import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join, resolve } from "node:path";
import { performance } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { BENCH_NODE, installBenchNode } from "../scripts/lambda-node.js";
import { DENO } from "./account.js";
import { ENV, judge, median, node } from "./measure.js";

const AT_ONCE = 64;
const WARM_UP = 40_000;
const ROUND = 5000;
const ROUNDS = 40;
/** V8 can leave garbage for half a million requests, which would look like growth. */
const COLLECTS = ["--expose-gc", "--import", 'data:text/javascript,process.on("SIGUSR2", () => gc())'];
const APP = `Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("PORT") ?? 8000) }, (request) =>
  Response.json({ path: new URL(request.url).pathname, at: "the end" }));`;
const REQUEST =
  "GET /items/1 HTTP/1.1\r\nHost: shop.test\r\nAccept: */*\r\nUser-Agent: bench\r\nX-Forwarded-For: 203.0.113.9\r\n\r\n";

/** The Web Function's package on Node 24, with this machine's Deno in it, beside a bare pipe and plain Deno. */
export async function benchServer(work) {
  const cwd = join(work, "server");
  mkdirSync(cwd);
  writeFileSync(join(cwd, "main.ts"), APP);
  writeFileSync(join(cwd, "deno-cron-aws.json"), JSON.stringify({ serve: true, parameterStore: false }));
  await node([resolve("dist/bin/cli.js"), "synth", "main.ts", "--timeline", "production"], { cwd });
  const task = readdirSync(join(cwd, "cdk.out"))
    .map((name) => join(cwd, "cdk.out", name))
    .find((path) => existsSync(join(path, "server.mjs")));
  copyFileSync(DENO, join(task, "bin/deno"));
  installBenchNode();

  const ports = { ours: await freePort(), pipe: await freePort(), plain: await freePort() };
  const begin = (file, args, env) => spawn(file, args, { cwd, env: { ...ENV, ...env }, stdio: "ignore" });
  const children = [
    begin(BENCH_NODE, [...COLLECTS, join(task, "server.mjs")], {
      AWS_LAMBDA_HTTP_ENDPOINT: `127.0.0.1:${ports.ours}`,
    }),
    begin(BENCH_NODE, [...COLLECTS, resolve("bench/pipe.js"), ports.pipe, ports.plain]),
    begin(DENO, ["run", "--allow-all", "--no-config", "main.ts"], { PORT: ports.plain }),
  ];
  try {
    await sleep(3000);
    for (const port of Object.values(ports)) await load(port, WARM_UP);
    const [runs, memory] = [{ ours: [], pipe: [], plain: [] }, []];
    for (let round = 0; round < ROUNDS; round++) {
      for (const [name, port] of Object.entries(ports)) runs[name].push(await load(port, ROUND));
      if (round % 4 < 3) continue;
      for (const child of children.slice(0, 2)) child.kill("SIGUSR2");
      await sleep(300);
      memory.push(megabytesOf(children[0].pid));
    }
    const [early, late] = [memory.slice(0, 3), memory.slice(-3)].map(median);
    const [ours, pipe, plain] = Object.values(runs).map((all) => ({
      rate: median(all.map(({ rate }) => rate)),
      ms: median(all.map(({ ms }) => ms)),
    }));
    const shown = ({ rate, ms }) => `${rate.toFixed(0)} a second at ${ms.toFixed(1)} ms`;
    console.log(`       the front: ${shown(ours)}; a bare pipe: ${shown(pipe)}; plain deno run: ${shown(plain)}`);
    // Each round is held against the pipe's next, since the machine's speed drifts.
    const [rate, ms] = ["rate", "ms"].map((key) => median(runs.ours.map((run, at) => run[key] / runs.pipe[at][key])));
    judge("requests a second, against the pipe", `${rate.toFixed(2)}×`, "at least 0.8×", rate >= 0.8);
    judge("median latency, against the pipe", `${ms.toFixed(2)}×`, "at most 1.25×", ms <= 1.25);
    const failed = runs.ours.reduce((sum, run) => sum + run.failed, 0);
    judge(`failures in ${ROUNDS * ROUND} requests`, failed, 0, failed === 0);
    judge(
      "memory of the front and the app",
      `${early.toFixed(0)} MB, then ${late.toFixed(0)} MB`,
      "within 5%",
      late <= 1.05 * early,
    );
  } finally {
    await Promise.all(children.map((child) => child.kill() && once(child, "exit")));
  }
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  server.close();
  return port;
}

/** On raw sockets, so that the client takes little of the processors. */
async function load(port, count) {
  const times = [];
  let [left, failed] = [count, 0];
  const began = performance.now();
  const client = () =>
    new Promise((done, fail) => {
      const socket = connect(port, "127.0.0.1").setEncoding("latin1").on("error", fail);
      let text, sentAt;
      const send = () => {
        if (left-- <= 0) return done(socket.destroy());
        [text, sentAt] = ["", performance.now()];
        socket.write(REQUEST);
      };
      socket.on("data", (piece) => {
        text += piece;
        const isOk = text.startsWith("HTTP/1.1 200");
        if (isOk ? !text.endsWith('"the end"}') : !text.endsWith(".\n")) return;
        if (!isOk) failed++;
        times.push(performance.now() - sentAt);
        send();
      });
      send();
    });
  await Promise.all(Array.from({ length: AT_ONCE }, client));
  return { rate: (1000 * count) / (performance.now() - began), ms: median(times), failed };
}

function megabytesOf(pid) {
  const own = Number(/^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g) ?? [];
  return children.reduce((sum, child) => sum + megabytesOf(child), own);
}
