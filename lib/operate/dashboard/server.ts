import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { codeOf, DenoCronError, messageOf } from "../../model/messages/errors.ts";
import { printable } from "../../model/messages/text.ts";
import { explainAwsError } from "../account/aws-errors.ts";
import type { Fleet } from "../control/fleet.ts";
import { Api } from "./api.ts";
import { loadAssets, type Reply } from "./assets.ts";
import { checkCaller, checkHost, SECURITY_HEADERS } from "./guard.ts";
import { Refusal } from "./refusal.ts";

const HOST = "127.0.0.1";
const DEFAULT_PORT = 4646;

export interface Dashboard extends AsyncDisposable {
  /** Holds the launch token in its fragment, which a browser never sends on. */
  readonly url: string;
}

/** Without a port, takes the default one, or any free one if that is taken. */
export async function startDashboard(fleet: Fleet, port?: number): Promise<Dashboard> {
  // Trouble with credentials is told in the terminal, where it can be put right, before there is a link to open.
  const timelines = await fleet.timelines();
  const token = randomBytes(18).toString("hex");
  const api = new Api(fleet, await fleet.place());
  await api.warmUp(timelines);
  const assetAt = loadAssets();

  const answer = async (request: IncomingMessage): Promise<Reply> => {
    checkHost(request);
    const [path = "", ...query] = (request.url ?? "").split("?");
    if (!path.startsWith("/api/") && (request.method === "GET" || request.method === "HEAD")) return assetAt(path);
    checkCaller(request, token);
    const route = api.routes.get(`${request.method} ${path}`);
    if (!route) throw new Refusal(404, `There is no ${request.method} ${path}.`);
    return json(200, await route(new URLSearchParams(query.join("?"))));
  };
  const server = createServer((request, response) => {
    void answer(request)
      .catch((error: unknown) =>
        json(error instanceof Refusal ? error.status : 500, { error: messageOf(explainAwsError(error)) }),
      )
      .then(({ status, type, body }) => {
        response.writeHead(status, { ...SECURITY_HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
      });
  });
  await listen(server, port);

  return {
    url: `http://${HOST}:${(server.address() as AddressInfo).port}/#token=${token}`,
    async [Symbol.asyncDispose]() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? DEFAULT_PORT, HOST), "listening");
  } catch (cause) {
    if (port === undefined) return listen(server, 0);
    const why = codeOf(cause) === "EADDRINUSE" ? "is in use" : `cannot be opened (${messageOf(cause)})`;
    throw new DenoCronError(`The port ${port} ${why}. Choose another with --port, or --port 0 for any free one.`, {
      cause,
    });
  }
}

/** Control characters are spelt out, so that they show on the page and do nothing when pasted into a terminal. */
function json(status: number, value: object): Reply {
  const body = JSON.stringify(value, (_key, item: unknown) => (typeof item === "string" ? printable(item) : item));
  return { status, type: "application/json", body };
}
