Deno.cron("count", "@yearly", async () => {
  const kv = await Deno.openKv();
  await kv.atomic().sum(["runs"], 1n).set(["note", 1], { text: "備份" }).commit();
  console.log("count is " + (await kv.get(["runs"])).value, (await kv.get(["note", 1])).value.text);
});
Deno.cron("flaky", "@yearly", { backoffSchedule: [3_600_000] }, () => {
  throw new Error("out of stock");
});
