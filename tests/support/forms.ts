import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { UploadChannel } from "@millrace/channel";
import { uploadForm } from "../../examples/form_upload.ts";
import { chunksOf, webSource } from "./awkward.ts";

/** Gives a body to the example, and says what it committed and how many uploads it left open. */
export async function receive(type, body, { chunkSize = 1460, maxFiles } = {}) {
  const outcome = { committed: {}, open: 0 };
  const request = new Request("http://127.0.0.1/", {
    method: "POST",
    headers: { "content-type": type },
    body: webSource(chunksOf(new Uint8Array(body), chunkSize)),
    duplex: "half",
  });
  const open = (name) => {
    const parts = [];
    outcome.open++;
    return new UploadChannel({
      uploadPart: (number, bytes) => void (parts[number - 1] = bytes.slice()),
      complete: () => void (outcome.open--, outcome.committed[name] = Buffer.concat(parts)),
      abort: () => void outcome.open--,
    }, { partSize: 100_000 });
  };
  await uploadForm(request, open, maxFiles).then(
    (names) => outcome.names = names,
    (error) => outcome.code = error.code ?? error,
  );
  return outcome;
}

/** Checks that `body` commits exactly `files`, and that it commits nothing if it is cut short. */
export async function checkForm(type, body, files) {
  const { committed, ...rest } = await receive(type, body);
  assert.deepEqual(rest, { open: 0, names: Object.keys(files) });
  for (const [name, bytes] of Object.entries(files)) assert.ok(committed[name].equals(bytes), name);

  const end = Buffer.from(body).lastIndexOf("--") + 2;
  const step = end < 2000 ? 1 : 49_999;
  for (let cut = end - 1; cut >= 0; cut -= cut > end - 60 ? Math.min(step, 7) : step) {
    const outcome = await receive(type, body.subarray(0, cut));
    assert.deepEqual(outcome, { committed: {}, open: 0, code: "EOF" }, `cut at ${cut}`);
  }
}
