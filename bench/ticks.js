import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { DENO, startAccount, synthesize, timesIn } from "./account.js";
import { atMost, ENV, inTurn, median, report, run } from "./measure.js";

/** The resident memory, in MB, of a process and all below it. */
function treeMb(pid) {
  try {
    const own = Number(/^Rss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))[1]) / 1024;
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return children.reduce((sum, child) => sum + treeMb(child), own);
  } catch {
    return 0;
  }
}

export async function benchTicks(work) {
  const account = await startAccount();
  const cwd = join(work, "tick");
  mkdirSync(join(cwd, "tmp"), { recursive: true });
  writeFileSync(join(cwd, "deno.json"), "{}");
  writeFileSync(join(cwd, "empty.js"), "");
  writeFileSync(join(cwd, "main.ts"), `Deno.cron("empty", "* * * * *", () => {});`);
  const { file: ours, event, secretsPath } = await synthesize(cwd, "default.out", {});
  const { file: withoutSecrets } = await synthesize(cwd, "plain.out", { parameterStore: false });
  const theirs = join(cwd, "powertools.mjs");
  const banner = { js: 'import{createRequire}from"node:module";const require=createRequire(import.meta.url);' };
  await build({
    entryPoints: ["bench/idempotent-handler.js"],
    outfile: theirs,
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    banner,
  });

  const invoke = (file, ticks) => account.invoke({ file, event }, ticks, join(cwd, "tmp"));

  await invoke(ours, 1);
  const [cold, plain, withSecret, powertools] = await inTurn(
    21,
    () => invoke(ours, 1),
    () => invoke(withoutSecrets, 1),
    async () => {
      account.parameters = [{ Name: `${secretsPath}/TOKEN`, Value: "a secret" }];
      await invoke(ours, 1);
      account.parameters = [];
    },
    () => invoke(theirs, 1),
  );
  report("cold tick", cold, "Powertools idempotency", powertools, ...atMost(1.15));
  report("cold tick with parameterStore off", plain, "Powertools idempotency", powertools, ...atMost(1.15));
  console.log(
    `       with a secret, for which Deno starts again: ${withSecret.toFixed(0)} ms, ${(withSecret / powertools).toFixed(2)}×`,
  );

  const [warm, lives, empty] = [[], [], []];
  account.requests = 0;
  for (let round = 0; round < 3; round++) {
    const output = await invoke(ours, 11);
    warm.push(...timesIn(output).slice(1));
    lives.push(...JSON.parse(/lives (\S+)/.exec(output)[1]).slice(1));
    empty.push(...(await inTurn(10, () => run(DENO, ["run", "--no-config", "empty.js"], { cwd }))));
  }
  report("warm tick", median(warm), "an empty Deno script", median(empty), ...atMost(1.4));
  console.log(
    `       of that, the job's own process: ${median(lives).toFixed(0)} ms, ${(median(lives) / median(empty)).toFixed(2)}×`,
  );
  console.log(
    `${account.requests / 33 <= 4 ? "met   " : "MISSED"} AWS requests per tick, secrets aside: ${account.requests / 33} (target: at most 4)`,
  );

  const sampled = spawn(process.execPath, ["bench/invoke.js", ours, event, "20"], {
    env: { ...ENV, ...account.environment(20, join(cwd, "tmp")) },
    stdio: "ignore",
  });
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, treeMb(sampled.pid))), 3);
  await once(sampled, "exit");
  clearInterval(sampler);
  console.log(
    `${peak < 160 ? "met   " : "MISSED"} handler and child together, peak: ${peak.toFixed(0)} MB (target: under 160)`,
  );
}
