export { DenoCron } from "./cdk/deno-cron.ts";
export type { DenoCronJobProps, DenoCronProps, NetworkProps } from "./cdk/props.ts";
export { DenoCronError } from "./errors.ts";
export type { Job, Manifest } from "./manifest/manifest.ts";
export type { JobSettings, Settings } from "./settings/settings.ts";
export type { SecretProp } from "./cdk/secrets.ts";
