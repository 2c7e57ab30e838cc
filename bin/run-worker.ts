import { once } from "node:events";
import { buildInScratch } from "../lib/cli/built.ts";
import { DenoCronError, messageOf } from "../lib/errors.ts";
import type { DetachedRun } from "../lib/local/fleet.ts";
import { LocalHost } from "../lib/local/host.ts";
import { LocalState } from "../lib/local/store.ts";

// Runs a job that was triggered on a local timeline, after the command that asked for it has ended.

const [{ settings, jobId, delivery }] = (await once(process, "message")) as [DetachedRun];
try {
  using built = await buildInScratch(settings);
  if (!built.manifest.jobs.some(({ id }) => id === jobId))
    throw new DenoCronError("The app no longer declares this job.");
  await using state = new LocalState();
  const host = await LocalHost.start(await state.open(settings), built, {});
  host.deliver(jobId, delivery);
  process.send?.([]);
  await host.settled();
} catch (error) {
  process.send?.(error instanceof DenoCronError ? error.problems : [messageOf(error)]);
}
