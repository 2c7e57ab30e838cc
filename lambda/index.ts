import { fileURLToPath } from "node:url";
import { handleDelivery } from "../lib/lambda/job-handler.ts";
import { Site, type LambdaContext } from "../lib/lambda/site.ts";
import { handleSweep } from "../lib/lambda/sweep-handler.ts";

const site = new Site(fileURLToPath(new URL(".", import.meta.url)));

export function handler(event: unknown, context: LambdaContext): Promise<void> {
  return handleDelivery(site, event, context);
}

export function sweep(event: object | undefined, context: LambdaContext): Promise<void> {
  return handleSweep(site, event, context);
}
