/** What only a browser has. It is only compiled. */
import { receive, send } from "./round_trip.ts";
export * from "./web.ts";

export async function compileDom(handle: FileSystemFileHandle, transport: WebTransport) {
  await send(await handle.createWritable());
  await receive(await handle.getFile());
  const { readable, writable } = await transport.createBidirectionalStream();
  await send(writable);
  await receive(readable);
}
