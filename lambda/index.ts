import { fileURLToPath } from "node:url";
import { handleDelivery } from "../lib/lambda/job-handler.ts";
import { Site, type LambdaContext } from "../lib/lambda/site.ts";

const site = new Site(fileURLToPath(new URL(".", import.meta.url)));

export function handler(event: unknown, context: LambdaContext): Promise<void> {
  return handleDelivery(site, event, context);
}
