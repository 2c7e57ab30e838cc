// The server that cron.yaml's requests go to. With this file as the entry, they need no public endpoint.
const TASKS: Record<string, (query: URLSearchParams) => string> = {
  "/tasks/summary": (query) => `Sent the ${query.get("format")} summary`,
  "/tasks/mail": () => "The mail queue is empty",
  "/tasks/invoices": () => "Issued this month's invoices",
};

Deno.serve((request) => {
  const { pathname, searchParams } = new URL(request.url);
  if (!Object.hasOwn(TASKS, pathname)) return new Response("Not found", { status: 404 });
  console.log(TASKS[pathname](searchParams));
  return new Response("ok");
});
