import { request, type Agent, type ClientRequest, type IncomingMessage, type ServerResponse } from "node:http";
import {
  ADDRESS_HEADER,
  AUTHORIZATION_HEADER,
  MAX_HEADER_BYTES,
  REVISION_HEADER,
  SCHEME_HEADER,
  VISITOR_HOST_HEADER,
  type Door,
} from "../../model/protocol/server.ts";
import type { Visitor } from "./visitor.ts";

/** Trailers are not passed on, and Node throws if one is announced for a message that has no chunks. */
const OF_THE_CONNECTION = ["connection", "keep-alive", "proxy-connection", "upgrade", "trailer"];
const NOT_FOR_THE_VISITOR = new Set([...OF_THE_CONNECTION, "transfer-encoding"]);
const NOT_FOR_THE_APP = new Set([
  ...OF_THE_CONNECTION,
  ...["expect", "host", "forwarded", "x-forwarded-host", "x-forwarded-port", "x-real-ip"],
  ...[ADDRESS_HEADER, SCHEME_HEADER, VISITOR_HOST_HEADER, AUTHORIZATION_HEADER, REVISION_HEADER],
  // An app takes these for proof that a request is a job's.
  ...["x-appengine-cron", "x_appengine_cron"],
]);
const MAY_HAVE_BODY = new Set(["POST", "PUT", "PATCH"]);
const SHORT_REPLY_BYTES = 16_384;

export interface Exchange {
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
  readonly visitor: Visitor;
  /** A path with its query. */
  readonly path: string;
  /** Names and values to add to the reply. */
  readonly added: readonly string[];
  /** Whether a short reply waits for the end of the upload, as Lambda asks. */
  readonly waitsForUpload: boolean;
}

/** Streams a request to the app, and its reply back. `onNoReply` is called if the app gives none. */
export function forward(
  exchange: Exchange,
  { port, takesUrls }: Door,
  agent: Agent,
  onNoReply: (error: Error) => void,
): void {
  const { incoming, outgoing, visitor, path } = exchange;
  const { scheme, host, address, authorization } = visitor;
  const { method = "GET" } = incoming;
  const hasBody = "content-length" in incoming.headers || "transfer-encoding" in incoming.headers;
  const headers = without(NOT_FOR_THE_APP, incoming.rawHeaders, [
    "host",
    host,
    ADDRESS_HEADER,
    address,
    SCHEME_HEADER,
    scheme,
  ]);
  if (authorization && !incoming.headers.authorization) headers.push("authorization", authorization);
  if (!hasBody && MAY_HAVE_BODY.has(method)) headers.push("content-length", "0");

  let hasReply = false;
  const upstream = request(
    {
      ...{ host: "127.0.0.1", port, agent, method, maxHeaderSize: MAX_HEADER_BYTES },
      path: takesUrls ? `${scheme}://${host}${path}` : path,
      // In the form of rawHeaders, which keeps their order and repeats.
      headers: headers as never,
    },
    (reply) => {
      hasReply = true;
      reply.on("error", () => reply.complete || outgoing.destroy());
      const isEarly = hasBody && !incoming.readableEnded;
      if (isEarly) keepUploading(upstream, reply);
      if (isEarly && exchange.waitsForUpload && Number(reply.headers["content-length"]) <= SHORT_REPLY_BYTES)
        incoming.once("end", () => relay(reply, exchange));
      else relay(reply, exchange);
    },
  );
  upstream.on("error", (error) => hasReply || onNoReply(error));
  outgoing.on("close", () => outgoing.writableFinished || upstream.destroy());
  if (!hasBody) return void upstream.end();
  incoming.pipe(upstream);
  // The app may hang up without reading it all.
  upstream.on("socket", (socket) => {
    const discard = (): unknown => incoming.unpipe(upstream).resume();
    socket.once("close", discard);
    incoming.once("end", () => socket.off("close", discard));
  });
}

/** Once a reply has ended, Node no longer tells its request that there is room to write. */
function keepUploading(upstream: ClientRequest, { socket }: IncomingMessage): void {
  const resume = (): boolean => upstream.emit("drain");
  socket.on("drain", resume);
  upstream.once("finish", () => socket.off("drain", resume));
}

function relay(reply: IncomingMessage, { outgoing, added }: Exchange): void {
  try {
    outgoing.writeHead(
      reply.statusCode ?? 502,
      reply.statusMessage,
      without(NOT_FOR_THE_VISITOR, reply.rawHeaders, [...added]),
    );
  } catch {
    // Node's server refuses a few things that its client lets in, and that must not end every other request.
    return void outgoing.destroy();
  }
  // The first piece of a stream may be a long time coming.
  if (!("content-length" in reply.headers)) outgoing.flushHeaders();
  reply.pipe(outgoing);
}

/** Adds raw headers to a list, but for some names. */
function without(names: ReadonlySet<string>, raw: readonly string[], list: string[]): string[] {
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index] ?? "";
    if (!names.has(name.toLowerCase())) list.push(name, raw[index + 1] ?? "");
  }
  return list;
}
