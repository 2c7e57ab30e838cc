import { after, define, wrap } from "../patching/patch.ts";
import type { Activity } from "./activity.ts";
import type { Connection, Holder } from "./connection.ts";

interface Conn extends Holder {
  read(buffer: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
  close(): void;
  readonly writable: WritableStream<unknown>;
}

/** Shows the activity tracker the traffic of `Deno.connect` and its TLS forms. */
export function watchConnections(deno: object, activity: Activity): void {
  const known = new WeakMap<object, Connection>();
  const forget = (conn: object): void => {
    const connection = known.get(conn);
    if (connection) activity.connections.delete(connection);
  };

  for (const name of ["connect", "connectTls", "startTls"]) {
    wrap(deno, name, (original) => async (first: object, ...rest: unknown[]) => {
      const conn = (await original(first, ...rest)) as Conn;
      const connection = activity.open(conn);
      // startTls consumes the connection that it is given.
      forget(first);
      known.set(conn, connection);

      after(conn, "write", () => connection.note("sent"));
      for (const close of ["close", Symbol.dispose]) after(conn, close, () => forget(conn));
      wrap(conn, "read", (read) => async (buffer: Uint8Array) => {
        const count = (await read.call(conn, buffer)) as number | null;
        connection.note("received");
        return count;
      });
      routeStreams(conn, connection, () => forget(conn));
      return conn;
    });
  }
}

/** Deno's own streams bypass `read` and `write`, so their traffic could not be seen. */
function routeStreams(conn: Conn, connection: Connection, forget: () => void): void {
  const close = (): void => {
    try {
      conn.close();
    } catch {
      // The other stream has closed it already.
    }
  };
  const readable = new ReadableStream({
    type: "bytes",
    autoAllocateChunkSize: 65_536,
    cancel: close,
    async pull(controller) {
      const request = controller.byobRequest as unknown as { view: Uint8Array; respond(count: number): void };
      const { buffer, byteOffset, byteLength } = request.view;
      const count = await conn.read(new Uint8Array(buffer, byteOffset, byteLength));
      if (count === null) {
        close();
        controller.close();
      }
      request.respond(count ?? 0);
    },
  });
  // Deno's own stream still does the writing, and so decides what a chunk may be.
  const writer = conn.writable.getWriter();
  const writable = new WritableStream<unknown>({
    close: () => writer.close().finally(forget),
    abort: (reason) => writer.abort(reason).finally(forget),
    write(chunk) {
      connection.note("sent");
      return writer.write(chunk).catch((error: unknown) => {
        // It closes the connection when a write fails.
        forget();
        throw error;
      });
    },
  });
  define(conn, "readable", readable);
  define(conn, "writable", writable);
}
