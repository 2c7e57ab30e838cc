import { TOPIC_VARIABLE } from "../lib/model/deployment/deployment.ts";
import { messageOf } from "../lib/model/messages/errors.ts";
import { digest, SWEEPER } from "../lib/model/names/names.ts";
import { callQueryApi } from "../lib/runtime/aws/query.ts";
import type { JobState } from "../lib/runtime/engine/types.ts";
import { mailOf } from "../lib/runtime/notify/notice.ts";
import { notify, type Channel, type Send } from "../lib/runtime/notify/notifier.ts";
import { postNotice } from "../lib/runtime/notify/webhook.ts";
import type { FunctionSetup } from "./function-setup.ts";
import type { Observer } from "./observer.ts";
import { fetchNotifyUrl } from "./secrets.ts";

/** Sends what is due to the webhook and to the alarms' topic. It never throws: a notice is no part of any outcome. */
export async function sendNotices(
  setup: FunctionSetup,
  observer: Observer,
  states: readonly JobState[],
): Promise<void> {
  const { store, deployment, manifest } = setup;
  const { app, timeline, timelineId } = deployment;
  const origin = { app, timeline, region: process.env.AWS_REGION ?? "" };
  const active = new Set(manifest.jobs.map(({ id }) => id));
  const current = states.filter(({ jobId }) => active.has(jobId));
  await Promise.all(
    channelsOf(setup).map(async (channel) => {
      const cause = await notify({ store, timelineId, origin, now: Date.now() }, channel, current).catch(messageOf);
      const message = `a notice was not sent to the ${channel.receiver}, and will be tried again: ${cause}`;
      if (cause) await observer.log.write("WARN", { event: "notice", job: SWEEPER, jobId: SWEEPER, message });
    }),
  );
}

function channelsOf({ deployment, credentials }: FunctionSetup): Channel[] {
  const webhook: Channel = {
    receiver: "webhook",
    async open() {
      const url = await fetchNotifyUrl(deployment);
      return url ? { mark: digest(8, url), send: (notice) => postNotice(url, notice) } : undefined;
    },
  };
  const TopicArn = process.env[TOPIC_VARIABLE];
  if (!TopicArn) return [webhook];
  const request = { Action: "Publish", Version: "2010-03-31", TopicArn };
  const send: Send = async (notice) => {
    await callQueryApi("sns", { ...request, ...mailOf(notice) }, credentials, TopicArn.split(":")[3]);
  };
  return [webhook, { receiver: "topic", open: () => Promise.resolve({ mark: TopicArn, send }) }];
}
