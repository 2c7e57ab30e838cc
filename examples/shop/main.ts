// A small shop: a web server, and the jobs that keep it in order. Nothing here knows about AWS.
import "./crons/mod.ts";
import { listOrders } from "./orders.ts";

Deno.serve(async (request) => {
  const { pathname } = new URL(request.url);
  if (pathname === "/health") return new Response("ok");
  if (pathname === "/orders") return Response.json(await listOrders());
  return new Response("Not found", { status: 404 });
});
