import { resolve } from "node:path";
import { atMost, inTurn, node, report } from "./measure.js";
import { writeApp } from "./synth.js";

export async function benchCommands(work) {
  const cwd = writeApp(work, 10);
  const cli =
    (...args) =>
    () =>
      node([resolve("bin/deno-cron-aws.js"), ...args], { cwd });
  await cli("build", "main.ts")();
  const empty = () => node(["-e", "0"]);
  const [besideBuild, build] = await inTurn(15, empty, cli("build", "main.ts"));
  report("build of 10 jobs", build, "node -e 0", besideBuild, ...atMost(4.5));

  // These take a few hundredths of a second, so their medians need more rounds to settle.
  const [bare, next, help] = await inTurn(41, empty, cli("next", "0 9 * * MON"), cli("--help"));
  report("next", next, "node -e 0", bare, ...atMost(2));
  report("--help", help, "node -e 0", bare, ...atMost(2));
}
