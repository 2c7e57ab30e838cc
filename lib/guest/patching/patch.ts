// eslint-disable-next-line @typescript-eslint/no-explicit-any -- wrappers pass on whatever they are given
export type AnyFunction = (this: any, ...args: any[]) => any;

export function define(target: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(target, key, { value, configurable: true, enumerable: true, writable: true });
}

/**
 * Replaces a function with a wrapper, when it is first used. Deno loads parts of itself on first use, its timers in
 * about 40 ms, and a job that does not need them should not wait for them.
 */
export function wrap(target: object, key: PropertyKey, wrapper: (original: AnyFunction) => AnyFunction): void {
  const own = Object.getOwnPropertyDescriptor(target, key);
  if (!own && !(key in target)) return;
  Object.defineProperty(target, key, {
    configurable: true,
    enumerable: own?.enumerable,
    get() {
      if (own) Object.defineProperty(target, key, own);
      else Reflect.deleteProperty(target, key);
      const original = Reflect.get(target, key) as AnyFunction;
      const wrapped = wrapper(original);
      // Keeps the original's properties, such as the form that util.promisify looks for.
      Object.setPrototypeOf(wrapped, original);
      define(target, key, wrapped);
      return wrapped;
    },
    set(this: object, value) {
      define(this, key, value);
    },
  });
}

/** The stack of the code that called `callee`. */
export function stackAbove(callee: AnyFunction, frames = 10): string {
  const holder = { stack: "" };
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = frames;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = limit;
  return String(holder.stack);
}

const neverNotified = new Int32Array(new SharedArrayBuffer(4));

/** Calls back later without keeping the process alive, and without loading Deno's timers. */
export function later(ms: number, callback: () => void): void {
  void Promise.resolve(Atomics.waitAsync(neverNotified, 0, 0, ms).value).then(callback);
}

/** Calls the listener after each call of a method. */
export function after(target: object, method: PropertyKey, listener: AnyFunction): void {
  wrap(target, method, (original) => {
    return function (this: unknown, ...args: unknown[]) {
      const result: unknown = original.apply(this, args);
      listener.apply(this, args);
      return result;
    };
  });
}
