import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { atMost, inTurn, node, report, timed } from "./measure.js";

/** An app with a file for each job, in a form for us and in one for plain CDK. */
export function writeApp(parent, jobs) {
  const folder = join(parent, `app${jobs}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "deno.json"), "{}");
  const lines = Array.from({ length: jobs }, (_, job) => {
    writeFileSync(
      join(folder, `job${job}.ts`),
      `export async function handler(): Promise<void> { console.log(${job}); }`,
    );
    return `import { handler as h${job} } from "./job${job}.ts"; Deno.cron("job ${job}", "${job % 60} * * * *", h${job});`;
  });
  writeFileSync(join(folder, "main.ts"), lines.join("\n"));
  return folder;
}

export async function benchSynth(work) {
  const [hundred, thousand] = [writeApp(work, 100), writeApp(work, 1000)];
  let output;
  const synth = (kind, folder) => async () => {
    rmSync(join(folder, `${kind}.out`), { recursive: true, force: true });
    output = await node(["bench/cdk-app.js", kind, folder, "100"], {
      env: { CDK_CONTEXT_JSON: '{"@aws-cdk/core:stackResourceLimit":0}' },
    });
  };
  // Makes the layer's zip, which is cached.
  await synth("ours", hundred)();
  const [empty, ready, ours, large] = await inTurn(
    5,
    synth("empty", hundred),
    synth("ready", hundred),
    synth("ours", hundred),
    synth("ours", thousand),
  );
  const peakMb = Number(/peak (\d+)/.exec(output)[1]) / 1024;
  report(
    "synth of 100 jobs",
    ours,
    "plain CDK (one run)",
    await timed(synth("plain", hundred)),
    "10× faster",
    (ratio) => ratio <= 0.1,
  );
  report("synth of 100 jobs", ours, "an empty CDK app", empty, ...atMost(1.55));
  console.log(`       CDK alone, given the finished resources: ${ready.toFixed(0)} ms, ${(ready / empty).toFixed(2)}×`);
  report(
    `synth of 1,000 jobs, in ${peakMb.toFixed(0)} MB`,
    large,
    "100",
    ours,
    "at most 10×, under 1.5 GB",
    (ratio) => ratio <= 10 && peakMb < 1536,
  );
}
