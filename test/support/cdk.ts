import { join } from "node:path";
import { App, Stack } from "aws-cdk-lib";
import { expect } from "vitest";
import { DenoCron } from "../../lib/index.ts";
import { folder } from "./app.ts";
import { readAssembly } from "./assembly.ts";

export const appOf = (names, schedule = "@daily") =>
  join(
    folder({ "main.ts": `for (const name of ${JSON.stringify(names)}) Deno.cron(name, "${schedule}", () => {});` }),
    "main.ts",
  );

/** A user's own stack with the construct in it. `props` can be a function of the stack. */
export function ownStack(props) {
  const app = new App({ outdir: folder() });
  const stack = new Stack(app, "Shop");
  const cron = new DenoCron(stack, "Jobs", typeof props === "function" ? props(stack) : props);
  function synth() {
    const { directory, stacks } = app.synth();
    // Any warning fails cdk deploy --strict, so only those about the user's app may appear.
    const messages = stacks.flatMap(({ messages }) => messages).filter(({ level }) => level !== "info");
    expect(
      messages.map(({ entry }) => `${entry.data}`).filter((text) => !text.includes("[ack: deno-cron-aws:")),
    ).toEqual([]);
    return readAssembly(directory);
  }
  return { app, stack, cron, synth };
}
