const allow = (Action: string | string[], Resource: string | string[]): object => ({
  Effect: "Allow",
  Action,
  Resource,
});

/** What the commands need, in any partition. docs/account.md prints it. */
export const OPERATOR_POLICY = {
  Version: "2012-10-17",
  Statement: [
    allow(["dynamodb:ListTables", "lambda:GetAccountSettings", "scheduler:ListSchedules"], "*"),
    allow(
      ["GetItem", "Query", "PutItem", "UpdateItem", "BatchWriteItem"].map((action) => `dynamodb:${action}`),
      "arn:*:dynamodb:*:*:table/cron-*",
    ),
    allow("lambda:InvokeFunction", "arn:*:lambda:*:*:function:cron-*"),
    allow(["logs:FilterLogEvents", "logs:DeleteLogGroup"], "arn:*:logs:*:*:log-group:/deno-cron-aws/cron-*"),
    allow(
      ["ssm:GetParametersByPath", "ssm:PutParameter", "ssm:DeleteParameter"],
      "arn:*:ssm:*:*:parameter/deno-cron-aws/cron-*",
    ),
    allow(["sqs:GetQueueAttributes", "sqs:ReceiveMessage"], "arn:*:sqs:*:*:cron-*"),
    allow(["sns:ListSubscriptionsByTopic", "sns:Publish"], "arn:*:sns:*:*:cron-*"),
    allow("sts:AssumeRole", "arn:*:iam::*:role/cdk-*"),
    allow(
      [
        "ssm:GetParameter",
        "s3:ListBucket",
        "s3:GetObject",
        "cloudformation:DescribeStacks",
        "cloudformation:GetTemplate",
      ],
      ["arn:*:ssm:*:*:parameter/cdk-bootstrap/*", "arn:*:s3:::cdk-*-assets-*", "arn:*:cloudformation:*:*:stack/*"],
    ),
    allow("dynamodb:DeleteTable", "arn:*:dynamodb:*:*:table/cron-*"),
  ],
};
