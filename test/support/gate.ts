import { createServer } from "node:http";
import { listen } from "./app.ts";

/** A server at which a job can be held for as long as a test needs: requests wait until the gate is opened. */
export async function startGate() {
  let waiting = [];
  const gate = {
    arrivals: 0,
    isOpen: false,
    url: await listen(
      createServer((_request, response) => {
        gate.arrivals++;
        if (gate.isOpen) response.end();
        else waiting.push(response);
      }),
    ),
    open() {
      gate.isOpen = true;
      for (const response of waiting) response.end();
      waiting = [];
    },
  };
  return gate;
}
