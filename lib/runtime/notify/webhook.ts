import { setTimeout as sleep } from "node:timers/promises";
import { codeOf, DenoCronError } from "../../model/messages/errors.ts";
import { cut, NOTIFY_SECRET, wordsOf, type Notice } from "./notice.ts";

const REQUEST_LIMIT_MS = 10_000;
const LONGEST_PAUSE_MS = 5000;
const SLACK_SECTION_LENGTH = 3000;
const DISCORD_CONTENT_LENGTH = 2000;
const DISCORD_SUPPRESS_EMBEDS = 4;

export type WebhookKind = "Slack" | "Discord" | "JSON";
export type Fetch = (url: URL, init: RequestInit) => Promise<Response>;

/** The receiver says that the webhook does not exist. */
export class WebhookGone extends DenoCronError {}

/** The URL is a secret, so no error quotes it. */
export const NOT_A_WEBHOOK = `${NOTIFY_SECRET} is not an http or https URL. Set it to the webhook's address.`;

export const isWebhookUrl = (text: string): boolean => /^\s*https?:\/\//i.test(text) && URL.canParse(text);

export function parseWebhook(text: string): { url: URL; kind: WebhookKind } {
  if (!isWebhookUrl(text)) throw new DenoCronError(NOT_A_WEBHOOK);
  const url = new URL(text);
  const [isSlack, isDiscord] = [/^hooks\.slack(-gov)?\.com$/, /(^|\.)discord(app)?\.com$/].map((host) =>
    host.test(url.hostname),
  );
  // A Slack workflow's trigger takes plain JSON.
  if (isSlack ? url.pathname.startsWith("/services/") : /^\/services\/T\w+\/B\w+\/\w+$/.test(url.pathname))
    return { url, kind: "Slack" };
  if (!isDiscord && !/^\/api(\/v\d+)?\/webhooks\/\d+\/[\w-]+$/.test(url.pathname)) return { url, kind: "JSON" };
  // Discord's endings for other formats have no way to turn mentions off. Without wait, it hides its failures.
  url.pathname = url.pathname.replace(/\/(slack|github)$/, "");
  url.searchParams.set("wait", "true");
  return { url, kind: "Discord" };
}

export async function postNotice(address: string, notice: Notice, send: Fetch = fetch): Promise<void> {
  const { url, kind } = parseWebhook(address);
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  const headers = {
    "content-type": "application/json",
    "user-agent": "deno-cron-aws",
    ...(login && { authorization: `Basic ${login}` }),
  };
  url.username = url.password = "";
  const post = async (): Promise<Response> => {
    const init = { method: "POST", headers, body: JSON.stringify(BODIES[kind](notice)), redirect: "manual" } as const;
    const response = await send(url, { ...init, signal: AbortSignal.timeout(REQUEST_LIMIT_MS) }).catch(
      (error: Error) => {
        throw new DenoCronError(
          `the webhook could not be reached (${codeOf(error.cause) ?? codeOf(error) ?? error.name})`,
        );
      },
    );
    await response.body?.cancel();
    return response;
  };

  let response = await post();
  const pauseMs = 1000 * Number(response.headers.get("retry-after") ?? 1);
  if (response.status === 429 && pauseMs <= LONGEST_PAUSE_MS) response = await sleep(pauseMs).then(post);
  if (response.ok) return;
  const Refusal = response.status === 404 || response.status === 410 ? WebhookGone : DenoCronError;
  throw new Refusal(`the webhook answered ${response.status}`);
}

const BODIES: Record<WebhookKind, (notice: Notice) => object> = {
  JSON: (notice) => ({ ...notice, command: wordsOf(notice).command }),

  Slack(notice) {
    const { title, details, command } = wordsOf(notice);
    const escaped = (text: string): string =>
      text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    const blocks = [title, details, command].map((text) => ({
      type: "section",
      text: { type: "plain_text", text: cut(escaped(text), SLACK_SECTION_LENGTH), emoji: false },
    }));
    return { text: escaped(title), mrkdwn: false, parse: "none", unfurl_links: false, unfurl_media: false, blocks };
  },

  /** All of it is one block of code, which no text in it can end. */
  Discord(notice) {
    const inert = (text: string): string => text.replaceAll("`", "`\u200b");
    const { title, details, command } = wordsOf(notice);
    const last = cut(inert(command), DISCORD_CONTENT_LENGTH / 2);
    const first = cut(inert(`${title}\n${details}`), DISCORD_CONTENT_LENGTH - last.length - 16);
    return {
      content: `\`\`\`text\n${first}\n${last}\n\`\`\``,
      allowed_mentions: { parse: [] },
      flags: DISCORD_SUPPRESS_EMBEDS,
    };
  },
};
