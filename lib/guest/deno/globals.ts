// The parts of Deno's globals that the guest uses. The project is compiled with Node's types.

/** Deno's inner runtime. It is no public API, which is safe only because this package pins Deno's version. */
interface Core {
  readonly promiseIdSymbol: symbol;
  readonly hasPromise: (id: number) => boolean;
  readonly createTimer: (
    callback: () => void,
    ms: number,
    args: undefined,
    repeats: boolean,
    isRefed: boolean,
  ) => unknown;
  setPromiseHooks(onInit: () => void): void;
}

interface File {
  writeSync(bytes: Uint8Array): number;
  lock(exclusive: boolean): Promise<void>;
  close(): void;
}

interface Globals {
  readonly Deno: Record<string, unknown> & {
    readonly env: {
      get(name: string): string | undefined;
      set(name: string, value: string): void;
      delete(name: string): void;
    };
    readonly ppid: number;
    readonly exit: (code: number) => never;
    readonly internal: symbol;
    openSync(path: string, options: { write: boolean; create?: boolean }): File;
    statSync(path: string): { isFile: boolean };
    readTextFileSync(path: URL): string;
  };
  readonly addEventListener: (
    type: string,
    listener: (event: Event & { error?: unknown; reason?: unknown }) => void,
  ) => void;
}

export const { Deno, addEventListener } = globalThis as unknown as Globals;

export function core(): Core {
  return (Reflect.get(Deno, Deno.internal) as { core: Core }).core;
}
