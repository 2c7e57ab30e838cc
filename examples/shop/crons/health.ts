Deno.cron("health check", "* * * * *", async () => {
  const response = await fetch("http://localhost:8000/health");
  if (!response.ok) throw new Error(`The shop answered ${response.status}`);
  console.log(`The shop says: ${await response.text()}`);
});
