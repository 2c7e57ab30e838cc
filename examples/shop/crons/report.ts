import { listOrders } from "../orders.ts";

async function sendSalesReport(days = 1) {
  const since = Date.now() - days * 86_400_000;
  const paid = (await listOrders()).filter((order) => order.status === "paid" && order.placedAt.getTime() > since);
  const total = paid.reduce((sum, order) => sum + order.cents, 0) / 100;
  console.log(`${paid.length} orders, ${total.toFixed(2)} EUR`);
}

Deno.cron("daily sales report", "30 6 * * MON-FRI", sendSalesReport);
Deno.cron("weekly sales report", "0 7 * * MON", () => sendSalesReport(7));
