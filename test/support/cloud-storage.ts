// Stand-ins for STS, S3, Lambda's Invoke and CloudWatch Logs, added to the loopback AWS.
import { ACCOUNT } from "./assembly.ts";
import { awsError } from "./aws.ts";

const escape = (text) => String(text).replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);

export function toXml(value) {
  if (Array.isArray(value)) return value.map((item) => `<member>${toXml(item)}</member>`).join("");
  if (typeof value !== "object") return escape(value);
  return Object.entries(value)
    .map(([key, item]) => (item === undefined ? "" : `<${key}>${toXml(item)}</${key}>`))
    .join("");
}

const xml = (body, status = 200) => ({ status, headers: { "content-type": "text/xml" }, body });
export const queryReply = (action, result) => xml(toXml({ [`${action}Response`]: { [`${action}Result`]: result } }));
export const queryError = (Code, Message, status = 400) =>
  xml(toXml({ ErrorResponse: { Error: { Type: "Sender", Code, Message } } }), status);

export function addSts(aws) {
  aws.services.sts = ({ operation, input }) => {
    if (operation === "GetCallerIdentity")
      return queryReply(operation, { Account: ACCOUNT, Arn: `arn:aws:iam::${ACCOUNT}:user/test` });
    const AccessKeyId = input.RoleArn.split("/").at(-1);
    return queryReply(operation, {
      Credentials: { AccessKeyId, SecretAccessKey: "test", SessionToken: "test", Expiration: "2099-01-01T00:00:00Z" },
    });
  };
}

/** One bucket, whose listings come two keys a page. Returns its objects. */
export function addS3(aws) {
  const objects = new Map();
  const uploads = new Map();
  aws.services.s3 = ({ method, path, bytes, headers }) => {
    const { pathname, searchParams: query } = new URL(path, "http://s3");
    const key = decodeURIComponent(pathname.split("/").slice(2).join("/"));
    const body = headers["content-encoding"]?.includes("aws-chunked") ? unchunk(bytes) : bytes;
    const store = (content) => objects.set(key, { content, at: new Date().toISOString() });
    if (query.has("location")) return xml("<LocationConstraint/>");
    if (query.has("encryption")) return xml("<ServerSideEncryptionConfiguration/>");
    if (query.has("list-type")) {
      const keys = [...objects.keys()].filter((found) => found.startsWith(query.get("prefix") ?? "")).sort();
      const from = Number(query.get("continuation-token") ?? 0);
      const page = keys
        .slice(from, from + 2)
        .map((Key) =>
          toXml({ Contents: { Key, Size: objects.get(Key).content.length, LastModified: objects.get(Key).at } }),
        );
      const more = keys.length > from + 2 ? toXml({ IsTruncated: true, NextContinuationToken: from + 2 }) : "";
      return xml(`<ListBucketResult>${page.join("")}${more}</ListBucketResult>`);
    }
    if (query.has("uploads"))
      return (uploads.set(key, []), xml(toXml({ InitiateMultipartUploadResult: { UploadId: "1" } })));
    if (query.has("partNumber")) uploads.get(key)[Number(query.get("partNumber")) - 1] = body;
    else if (query.has("uploadId"))
      return (store(Buffer.concat(uploads.get(key))), xml("<CompleteMultipartUploadResult/>"));
    else if (method === "PUT") store(body);
    else
      return objects.has(key) ? { body: objects.get(key).content } : xml(toXml({ Error: { Code: "NoSuchKey" } }), 404);
    return { headers: { etag: '"1"' }, body: "" };
  };
  return objects;
}

function unchunk(bytes) {
  const chunks = [];
  for (let at = 0; ;) {
    const start = bytes.indexOf("\r\n", at) + 2;
    const size = parseInt(bytes.toString("latin1", at, start), 16);
    if (size === 0) return Buffer.concat(chunks);
    chunks.push(bytes.subarray(start, start + size));
    at = start + size + 2;
  }
}

/** Its pages hold three events, and the first is empty, as CloudWatch's can be. Returns a function that adds lines. */
export function addLogs(aws) {
  const events = [];
  /** Those that exist outside any stack. */
  aws.strayLogGroups = new Set();
  aws.services.logs = ({ operation, input }) => {
    if (operation === "DeleteLogGroup")
      return aws.strayLogGroups.delete(input.logGroupName) ? { body: {} } : awsError(400, "ResourceNotFoundException");
    const [, field, value] = /^\{ \$\.(\w+) = "([\w*-]+)" \}$/.exec(input.filterPattern);
    const matching = events.filter(({ group, timestamp, line }) => {
      const inTime = timestamp >= input.startTime && timestamp <= (input.endTime ?? Infinity);
      return group === input.logGroupName && inTime && (value === "*" ? field in line : line[field] === value);
    });
    if (input.nextToken === undefined) return { body: { events: [], nextToken: "0" } };
    const from = Number(input.nextToken);
    const page = matching
      .slice(from, from + 3)
      .map(({ eventId, timestamp, line }) => ({ eventId, timestamp, message: `${JSON.stringify(line)}\n` }));
    return { body: { events: page, nextToken: matching.length > from + 3 ? `${from + 3}` : undefined } };
  };
  return (group, lines) =>
    lines.forEach((line) =>
      events.push({ group, line, eventId: `${events.length}`, timestamp: Date.parse(line.timestamp) }),
    );
}
