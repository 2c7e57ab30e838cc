import { after } from "../patching/patch.ts";

/** Follows the app's listeners for SIGTERM, which on Deno include those of `process.on`. Returns what calls them. */
export function watchSigterm(deno: object): () => boolean {
  const listeners = new Set<() => void>();
  after(deno, "addSignalListener", (signal: string, listener: () => void) => {
    if (signal === "SIGTERM") listeners.add(listener);
  });
  after(deno, "removeSignalListener", (signal: string, listener: () => void) => {
    if (signal === "SIGTERM") listeners.delete(listener);
  });
  return () => {
    const listening = [...listeners];
    for (const listener of listening) listener();
    return listening.length > 0;
  };
}
