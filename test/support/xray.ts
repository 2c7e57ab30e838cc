import { createSocket } from "node:dgram";
import { once } from "node:events";
import { atEnd } from "./app.ts";

/** An X-Ray daemon on loopback that keeps what it is sent, and what it would refuse. */
export async function startDaemon() {
  const socket = createSocket("udp4");
  const daemon = {
    address: "",
    documents: [],
    refused: [],
    of: (traceId) => daemon.documents.filter((found) => found.trace_id === traceId),
  };
  socket.on("message", (datagram) => {
    const [header, body] = datagram.toString().split("\n");
    const document = JSON.parse(body);
    const valid =
      header === '{"format":"json","version":1}' &&
      document.type === "subsegment" &&
      /^[\p{L}\p{N} _.:/%&#=+\\@-]{1,200}$/u.test(document.name) &&
      [document.id, document.parent_id].every((id) => /^[0-9a-f]{16}$/.test(id)) &&
      Math.abs(document.start_time - Date.now() / 1000) < 86_400 &&
      (document.in_progress === true) !== document.end_time >= document.start_time &&
      Object.keys(document.annotations ?? {}).every((key) => /^\w+$/.test(key));
    daemon[valid ? "documents" : "refused"].push(document);
  });
  await once(socket.bind(0, "127.0.0.1"), "listening");
  atEnd(() => socket.close());
  daemon.address = `127.0.0.1:${socket.address().port}`;
  return daemon;
}
