export const MAX_NAME_LENGTH = 256;
export const MAX_RETRIES = 5;
export const MAX_DELAY_MS = 3_600_000;

export const DEFAULT_TIMEOUT_SECONDS = 600;
export const DEFAULT_MEMORY_MB = 512;
export const DEFAULT_GRACE_SECONDS = 30;
export const DEFAULT_HISTORY_DAYS = 30;
export const DEFAULT_LOG_RETENTION_DAYS = 30;

const LAMBDA_LIMIT_SECONDS = 1800;
/** CDK's template validator warns about a function timeout beyond this. */
const QUIET_LAMBDA_LIMIT_SECONDS = 900;
const MIN_ROOM_SECONDS = 60;
const ROOM_SECONDS = 120;

export interface Range {
  readonly min: number;
  readonly max: number;
  readonly unit: string;
}

/** The timeouts that fit in a function. A job with a longer one runs on Fargate. */
export const SHORT_TIMEOUT_RANGE: Range = { min: 1, max: LAMBDA_LIMIT_SECONDS - MIN_ROOM_SECONDS, unit: "seconds" };
export const TIMEOUT_RANGE: Range = { min: 1, max: 86_400, unit: "seconds" };
export const MAX_DELAY_RANGE: Range = { min: 1, max: 366 * 86_400, unit: "seconds" };
export const MEMORY_RANGE: Range = { min: 128, max: 10_240, unit: "MB" };

export function isWithin(value: unknown, { min, max }: Range): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= min && value <= max;
}

export function describeRange({ min, max, unit }: Range): string {
  return `a whole number of ${unit} from ${min} to ${max}`;
}

export function isLong({ timeout }: { readonly timeout: number }): boolean {
  return timeout > SHORT_TIMEOUT_RANGE.max;
}

/** Whatever runs a job outlives its timeout, to leave room for short retries and for recording the outcome. */
export function invocationSeconds(jobTimeout: number): number {
  return isLong({ timeout: jobTimeout }) ? jobTimeout + ROOM_SECONDS : functionTimeoutSeconds(jobTimeout);
}

/** A long job's function only starts its task. */
export function functionTimeoutSeconds(jobTimeout: number): number {
  if (isLong({ timeout: jobTimeout })) return ROOM_SECONDS;
  const fitsQuietly = jobTimeout + MIN_ROOM_SECONDS <= QUIET_LAMBDA_LIMIT_SECONDS;
  return Math.min(jobTimeout + ROOM_SECONDS, fitsQuietly ? QUIET_LAMBDA_LIMIT_SECONDS : LAMBDA_LIMIT_SECONDS);
}

/** The memory of a long job's function. */
export const LAUNCHER_MEMORY_MB = 256;

/** The smallest Fargate task with this much memory, and about the processor time that Lambda would give it. */
export function taskSize(memoryMb: number): { cpu: number; memory: number } {
  if (memoryMb <= 512) return { cpu: 256, memory: 512 };
  const gb = Math.ceil(memoryMb / 1024);
  return { cpu: gb === 1 ? 512 : gb < 4 ? 1024 : gb < 8 ? 2048 : 4096, memory: gb * 1024 };
}

/** The server's. Each takes up to 64 requests at once, but those of a new function begin at about 2. */
export const DEFAULT_MAX_ENVIRONMENTS = 16;
/** The longest that a request to the server can take on AWS. */
export const MAX_REQUEST_SECONDS = 900;
