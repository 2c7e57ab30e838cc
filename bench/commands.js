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
  const [bare, build, next, help] = await inTurn(
    15,
    () => node(["-e", "0"]),
    cli("build", "main.ts"),
    cli("next", "0 9 * * MON"),
    cli("--help"),
  );
  report("build of 10 jobs", build, "node -e 0", bare, ...atMost(4.5));
  report("next", next, "node -e 0", bare, ...atMost(2));
  report("--help", help, "node -e 0", bare, ...atMost(2));
}
