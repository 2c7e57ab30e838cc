import type { GuestInput } from "../../model/protocol/protocol.ts";
import type { Platform } from "./platform.ts";

const LONGEST_PAUSE_MS = 20;

/** Blocks a process that was started early until its lock is held. While it blocks, no module of the app's can run. */
export function awaitRelease(platform: Platform, { releasePath, parentPid }: GuestInput): void {
  if (releasePath === undefined) return;
  for (let looks = 0; !platform.exists(releasePath); looks++) {
    if (platform.parentPid() !== parentPid) platform.exit();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.min(1 + looks / 10, LONGEST_PAUSE_MS));
  }
}
