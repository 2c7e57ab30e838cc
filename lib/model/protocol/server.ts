// What the front tells the app's process, and the command that checks a deploy.

/** The front replaces this header with the visitor's address alone. */
export const ADDRESS_HEADER = "x-forwarded-for";
/** And this one with `http` or `https`. */
export const SCHEME_HEADER = "x-forwarded-proto";
/** CloudFront overwrites this with the host that the visitor asked for. */
export const VISITOR_HOST_HEADER = "x-deno-cron-aws-visitor-host";
/** CloudFront would drop a GET's Authorization header, so it copies it here, and the front puts it back. */
export const AUTHORIZATION_HEADER = "x-deno-cron-aws-authorization";

/** A request with this header gets it back, with the revision that answered. */
export const REVISION_HEADER = "x-deno-cron-aws-revision";
/** On a reply that the front gave in the app's place. */
export const TROUBLE_HEADER = "x-deno-cron-aws-trouble";

/** `app`: it ended. `setup`: it could not be started. `slow`: it is still starting. */
export type Trouble = "app" | "setup" | "slow";

/** Where the app's process takes requests, on 127.0.0.1. */
export interface Door {
  readonly port: number;
  /** Whether a request's target is to be its whole URL, and not its path. */
  readonly takesUrls: boolean;
}

/** More than Deno itself takes. */
export const MAX_HEADER_BYTES = 512 * 1024;
