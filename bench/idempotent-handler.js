// What a careful engineer would write by hand: an empty job behind Powertools' idempotency.
import { IdempotencyConfig, makeIdempotent } from "@aws-lambda-powertools/idempotency";
import { DynamoDBPersistenceLayer } from "@aws-lambda-powertools/idempotency/dynamodb";

const persistenceStore = new DynamoDBPersistenceLayer({ tableName: "idempotency" });

export const handler = makeIdempotent(async () => "done", { persistenceStore, config: new IdempotencyConfig({}) });
