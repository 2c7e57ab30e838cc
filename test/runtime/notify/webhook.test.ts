import { execFileSync } from "node:child_process";
import { beforeAll, expect, test } from "vitest";
import { mailOf, testNotice } from "../../../lib/runtime/notify/notice.ts";
import { parseWebhook, postNotice } from "../../../lib/runtime/notify/webhook.ts";
import { startWebhook } from "../../support/webhook.ts";

const HOSTILE = [
  "<!channel> <@U123> <https://x.invalid|click> &amp; *bold* :smile:",
  "@everyone <@&1> ``` [click](https://x.invalid) ||spoiler|| ````",
  `'; $(echo pwned) "\u202e\x1b[2J`,
  "<".repeat(256),
  "`".repeat(256),
  "😀".repeat(256),
];
const noticeOf = (text) => ({
  ...testNotice({ app: text, timeline: text, region: "us-east-1" }, 0),
  ...{ job: text, error: `${text}\n`.repeat(30), test: undefined },
});

let hook;
beforeAll(async () => void (hook = await startWebhook()));
const post = async (path, notice) => (await postNotice(hook.url + path, notice), hook.posts.pop());

test.each([
  ["https://hooks.slack.com/services/T1/B2/abc", "Slack"],
  ["https://hooks.slack.com/triggers/T1/2/abc", "JSON"],
  ["https://discord.com/api/webhooks/1/a-b?thread_id=2", "Discord"],
  ["https://ptb.discordapp.com/api/v10/webhooks/1/a/slack", "Discord"],
  ["https://hooks.slack.com.example.com/hook", "JSON"],
])("%s is a %s webhook", (url, kind) => expect(parseWebhook(url).kind).toBe(kind));

test.each(HOSTILE)("on Slack, a name stays plain text within the limits (%#)", async (text) => {
  const { body } = await post("/services/T1/B2/abc", noticeOf(text));
  expect(JSON.stringify(body)).not.toMatch(/[<>]|\\ud[89ab]\w\w(?!\\ud[c-f])/);
  expect(body).toMatchObject({ mrkdwn: false, blocks: Array(3).fill({ text: { type: "plain_text", emoji: false } }) });
  expect(Math.max(...body.blocks.map((block) => block.text.text.length))).toBeLessThanOrEqual(3000);
});

test.each(HOSTILE)("on Discord, it stays in one block of code that pings nobody (%#)", async (text) => {
  const { url, headers, body } = await post("/api/webhooks/1/abc", noticeOf(text));
  expect([url, headers["user-agent"], body.allowed_mentions]).toEqual([
    "/api/webhooks/1/abc?wait=true",
    "deno-cron-aws",
    { parse: [] },
  ]);
  expect(body.content).toMatch(/^```text\n(?:(?!``)[^])+\ndeno-cron-aws logs (?:(?!``)[^])+\n```$/);
  expect([body.content.length <= 2000, body.content.isWellFormed()]).toEqual([true, true]);
});

test.each(HOSTILE)(
  "as JSON it is unchanged, in a mail's subject it is ASCII, and in the command it is one word (%#)",
  async (text) => {
    const { body } = await post("/hook", noticeOf(text));
    expect(body).toMatchObject({ event: "failed", app: text, timeline: text, job: text, error: noticeOf(text).error });
    expect(mailOf(noticeOf(text)).Subject).toMatch(/^Job [ -~]{1,95}$/);
    const words = execFileSync("sh", ["-c", body.command.replace("deno-cron-aws", "printf '%s\\n'")], {
      encoding: "utf8",
    });
    expect(words.split("\n").slice(2, 4)).toEqual([`--app=${text}`, `--timeline=${text}`]);
  },
);

test("a short 429 is waited out, a login in the URL is sent, and no error quotes the URL", async () => {
  const notice = noticeOf("a");
  hook.answers.push([429, { "retry-after": "0.01" }]);
  await postNotice(hook.url.replace("//", "//me:p%40ss@"), notice);
  expect(hook.posts.pop().headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);

  hook.answers.push([302, { location: "/elsewhere" }]);
  const errors = [];
  for (const url of [`${hook.url}/a-secret`, "http://127.0.0.1:2/a-secret", "a-secret"])
    errors.push(await postNotice(url, notice).catch(({ message }) => message));
  expect(errors).toEqual([
    "the webhook answered 302",
    "the webhook could not be reached (ECONNREFUSED)",
    "CRON_NOTIFY_URL is not an http or https URL. Set it to the webhook's address.",
  ]);
});
