import type { IncomingMessage } from "node:http";
import { ADDRESS_HEADER, AUTHORIZATION_HEADER, VISITOR_HOST_HEADER } from "../../model/protocol/server.ts";

export interface Visitor {
  readonly scheme: "http" | "https";
  readonly host: string;
  readonly address: string;
  /** Their Authorization header, where the request may have lost it on the way. */
  readonly authorization?: string;
}

/** Tells who made a request, and of which origin, from what a visitor cannot forge. */
export type VisitorReader = (request: IncomingMessage) => Visitor;

export const directVisitor: VisitorReader = ({ headers, socket }) => ({
  scheme: "http",
  host: headers.host ?? `${socket.localAddress}:${socket.localPort}`,
  address: socket.remoteAddress ?? "",
});

/**
 * Lambda checks the host, and adds its client's address to the end of X-Forwarded-For. With a domain, that client can
 * only be CloudFront, which has added the visitor's just before.
 */
export function lambdaVisitor(domain?: string): VisitorReader {
  return (request) => {
    const { headers } = request;
    const direct = directVisitor(request);
    const address = (headers[ADDRESS_HEADER] as string | undefined)?.split(",").at(domain ? -2 : -1);
    const asked = String(headers[VISITOR_HOST_HEADER]);
    const host = !domain ? direct.host : /^\w+\.cloudfront\.net$/.test(asked) ? asked : domain;
    const authorization = domain && (headers[AUTHORIZATION_HEADER] as string | undefined);
    return { scheme: "https", host, address: address?.trim() || direct.address, authorization };
  };
}
