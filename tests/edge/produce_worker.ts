// A `fetch` handler whose bodies come from `OutputStream.produce`. `/state` tells how the last fared.
import { OutputStream } from "@millrace/streams";
import { GzipOutputStream } from "@millrace/streams/gzip";

let state;

const noise = () => crypto.getRandomValues(new Uint8Array(65536));
const pause = () => new Promise((resolve) => setTimeout(resolve, 50));

const BODIES = {
  async whole(output) {
    for (let i = 0; i < 64; i++) {
      await output.write(new Uint8Array(65536).fill(i));
    }
  },
  async endless(output, state) {
    for (const chunk = noise();;) state.written += await output.write(chunk);
  },
  async late(output) {
    await output.write(noise());
    await output.flush();
    await pause();
    throw new Error("The body broke");
  },
  early() {
    throw new Error("The body broke");
  },
};

export default {
  fetch(request) {
    const [, name, layer] = new URL(request.url).pathname.split("/");
    if (name === "state") return Response.json(state);
    const own = state = { written: 0 };
    const body = OutputStream.produce((output) => {
      const top = layer === "gzip" ? new GzipOutputStream(output) : output;
      const writing = top.use(() => BODIES[name](top, own));
      writing.catch((error) => own.error = error.name);
      return writing;
    });
    return new Response(body);
  },
};
