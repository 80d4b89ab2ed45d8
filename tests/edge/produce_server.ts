// Serves produce_worker.ts with this runtime's own HTTP server, and prints the port.
import { createServer } from "node:http";
import { pipeline } from "node:stream/promises";
import worker from "./produce_worker.ts";

const address = { hostname: "127.0.0.1", port: 0 };
const handle = (request) => worker.fetch(request);
const announce = ({ port }) => console.log(`${port}`);

if (globalThis.Deno) Deno.serve({ ...address, onListen: announce }, handle);
else if (globalThis.Bun) announce(Bun.serve({ ...address, fetch: handle }));
else {
  const server = createServer((request, response) => {
    pipeline(handle({ url: `http://127.0.0.1${request.url}` }).body, response)
      .catch(() => {});
  });
  server.listen(0, address.hostname, () => announce(server.address()));
}
