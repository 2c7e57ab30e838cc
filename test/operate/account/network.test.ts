import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { folder } from "../../support/app.ts";
import { startAws } from "../../support/aws.ts";
import { CERTIFICATE } from "../../support/certificate.ts";
import { addSts } from "../../support/cloud-storage.ts";
import { HOSTS } from "../../support/hosts.ts";
import { behindTls, startProxy } from "../../support/proxy.ts";
import { startWebhook } from "../../support/webhook.ts";

const overTls = async (url) => `https://${(await behindTls(() => url)).replace("127.0.0.1", "localhost")}`;

describe.each(HOSTS)("with $name as the host", ({ run }) => {
  let aws, home, env;
  beforeAll(async () => {
    aws = await startAws();
    addSts(aws);
    home = folder({
      "ca.pem": CERTIFICATE.cert,
      credentials: "[keys]\naws_access_key_id = keys\naws_secret_access_key = a\n",
    });
    const files = { AWS_CONFIG_FILE: join(home, "config"), AWS_SHARED_CREDENTIALS_FILE: join(home, "credentials") };
    env = {
      AWS_ENDPOINT_URL: await overTls(aws.url),
      AWS_CA_BUNDLE: join(home, "ca.pem"),
      AWS_MAX_ATTEMPTS: "1",
      ...files,
    };
  });

  test("AWS and a webhook are reached through HTTPS_PROXY and with the CA bundle, but not a host in NO_PROXY", async () => {
    const [proxy, hook] = [await startProxy(), await startWebhook()];
    const hookUrl = await overTls(hook.url);
    const here = (args, more) =>
      run(home, [...args, "--app", "shop"], { env: { ...env, HTTPS_PROXY: proxy.url, ...more } });
    expect((await here(["secrets", "set", "CRON_NOTIFY_URL", hookUrl], { NO_PROXY: "localhost" })).code).toBe(0);
    expect(proxy.tunnels).toEqual([]);
    expect(await here(["notify", "--test"], {})).toMatchObject({
      code: 0,
      stdout: "Sent a test notice to the JSON webhook.\n",
    });
    expect(hook.bodies()).toMatchObject([{ event: "failed", app: "shop", test: true }]);
    expect(new Set(proxy.tunnels)).toEqual(new Set([env.AWS_ENDPOINT_URL, hookUrl].map((url) => new URL(url).host)));
  });

  test("an MFA profile is asked for its code once, and can name the CA bundle", async () => {
    const role = "role_arn = arn:aws:iam::111122223333:role/admin\nmfa_serial = my-device\nsource_profile = keys";
    const config = join(folder({ config: `[profile admin]\n${role}\nca_bundle = ${env.AWS_CA_BUNDLE}\n` }), "config");
    aws.calls.length = 0;
    const options = { env: { ...env, AWS_CA_BUNDLE: undefined, AWS_CONFIG_FILE: config }, input: "123456\n" };
    const { code, stderr } = await run(home, ["secrets", "list", "--profile", "admin"], options);
    expect([code, stderr]).toEqual([0, "MFA code for my-device: \n"]);
    expect(aws.calls[0].input).toMatchObject({ Action: "AssumeRole", TokenCode: "123456", SerialNumber: "my-device" });
    expect(new Set(aws.calls.slice(1).map(({ caller, service }) => `${caller} ${service}`))).toEqual(
      new Set(["admin dynamodb", "admin ssm"]),
    );
  });

  test("an error names the service, the region and the fix", async () => {
    expect((await run(home, ["list"], { env: { ...env, AWS_CA_BUNDLE: undefined } })).stderr).toMatch(
      /set AWS_CA_BUNDLE.*\n.*DynamoDB in us-east-1: /,
    );
    expect((await run(home, ["list", "--region", "eu-west-1"], { env: { AWS_MAX_ATTEMPTS: "1" } })).stderr).toMatch(
      /could not be reached.*HTTPS_PROXY.*\n.*DynamoDB in eu-west-1: .*ECONNREFUSED/,
    );
  });
});
