import { listOrders } from "../orders.ts";

const options = { backoffSchedule: [1_000, 5_000, 600_000] };

Deno.cron("payment reminders", { hour: { every: 6 } }, options, async () => {
  const unpaid = (await listOrders()).filter((order) => order.status === "unpaid");
  // Shows a retry: the first attempt always fails.
  if (Deno.env.get("CRON_ATTEMPT") === "1") throw new Error("The mail server is busy");
  console.log(`Reminded ${unpaid.length} customers`);
});
