import { expect, test } from "vitest";
import { compareAlarms, compareJobs, describeChanges } from "../../../lib/operate/deploy/job-changes.ts";

test.each([
  [undefined, "a@example.com", "\n  The alarms are added."],
  ["arn:aws:sns:us-east-1:111122223333:alarms", undefined, "\n  The alarms are removed."],
  ["arn:aws:sns:us-east-1:111122223333:alarms", "a@example.com", ""],
])("alarms from %s to %s", (before, after, line) => {
  expect(describeChanges({ ...compareJobs([], []), ...compareAlarms(before, after) })).toBe(
    `  No job is added, changed or removed.${line}`,
  );
});
