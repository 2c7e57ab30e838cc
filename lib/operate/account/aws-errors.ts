import { codeOf, DenoCronError } from "../../model/messages/errors.ts";

const ADVICE: [symptom: RegExp, advice: string][] = [
  [/Region is missing/, "No AWS region is set. Add --region, set AWS_REGION, or give your profile a region."],
  [/MultiFactorAuthentication failed/, "AWS does not accept that MFA code. Wait for the next one, and try again."],
  [
    /ExpiredToken|token.*expired|session.*expired|expired.*session/i,
    "Your AWS credentials have expired. Sign in again (aws sso login), or renew the keys in your environment.",
  ],
  [
    /CredentialsProviderError|Could not (load|resolve) credentials|no credentials have been configured/,
    "No AWS credentials were found. Run aws configure or aws sso login, or choose a profile with --profile.",
  ],
  [/Signature (expired|not yet current)|RequestTimeTooSkewed/, "AWS finds this machine's clock wrong. Set it right."],
  [
    /UnrecognizedClient|InvalidClientTokenId|InvalidSignature|SignatureDoesNotMatch/,
    "AWS does not accept these credentials. Check the keys, or choose another profile with --profile.",
  ],
  [
    /AccessDenied|AuthorizationError|not authorized to perform/,
    "AWS refused the call. docs/account.md has the IAM policy that the commands need.",
  ],
];

/** For errors that could as well be another host's, and so count only if a call of AWS threw them. */
const CALL_ADVICE: [symptom: RegExp, advice: string][] = [
  [
    /CERT_|SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|UnknownIssuer|certificate/i,
    "AWS's certificate is not trusted. If a proxy inspects your traffic, set AWS_CA_BUNDLE to the file with its certificate.",
  ],
  [
    /ECONN|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ETIMEDOUT|EPIPE|Timeout|AbortError|socket hang up|Proxy connection/,
    "AWS could not be reached. Check your network, the region's spelling, HTTPS_PROXY and AWS_ENDPOINT_URL.",
  ],
  [/Throttl|TooManyRequests|Throughput/, "AWS is limiting the rate of these calls. Try again in a minute."],
  [/./, "A call to AWS failed. Try again, and if it still fails, run: deno-cron-aws doctor"],
];

const failedCalls = new WeakMap<object, string>();

export function noteFailedCall(error: unknown, service: string, region: string): void {
  if (error instanceof Error) failedCalls.set(error, `${service} in ${region}`);
}

/** What went wrong and the way out, for an error that comes from AWS or from how it is set up. */
export function diagnose(error: unknown): { cause: string; advice: string } | undefined {
  if (!(error instanceof Error) || error instanceof DenoCronError) return undefined;
  const call = failedCalls.get(error);
  const symptoms = `${error.name} ${codeOf(error) ?? ""} ${error.message}`;
  const [, advice] = [...ADVICE, ...(call ? CALL_ADVICE : [])].find(([symptom]) => symptom.test(symptoms)) ?? [];
  const cause = `${call ? `${call}: ` : ""}${error.message || codeOf(error) || error.name}`;
  return advice === undefined ? undefined : { cause, advice };
}

/** Any other error is returned as it is. */
export function explainAwsError(error: unknown): unknown {
  const found = diagnose(error);
  return found ? new DenoCronError(`${found.advice}\n  (${found.cause})`, { cause: error }) : error;
}
