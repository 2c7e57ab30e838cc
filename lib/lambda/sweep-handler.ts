import { sweep } from "../engine/sweep.ts";
import type { LambdaContext, Site } from "./site.ts";

export async function handleSweep(site: Site, context: LambdaContext): Promise<void> {
  await using observer = site.observe();
  await sweep(site.services(context, observer), site.manifest.jobs, { expectTicks: true });
}
