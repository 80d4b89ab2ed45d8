/** Waiting for an archive's next entry can be cancelled alone, and loses no entry. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ByteList } from "@millrace/bytes";
import { TarInputStream, TarOutputStream } from "@millrace/data/tar";
import { ZipInputStream, ZipOutputStream } from "@millrace/data/zip";
import { LimitedInputStream } from "@millrace/streams";
import { gate, pattern, tick } from "./support/awkward.ts";

const CONTENT = pattern(700);

for (
  const [Input, Output] of [[TarInputStream, TarOutputStream], [ZipInputStream, ZipOutputStream]]
) {
  const list = new ByteList();
  new Output(list).useSync((output) => {
    for (const name of ["a", "b"]) {
      output.putNextEntrySync(Output === TarOutputStream ? { name, size: CONTENT.length } : name);
      output.writeSync(CONTENT);
    }
  });
  const bytes = list.toBytes();

  test(`${Input.name}.nextEntry takes a signal of its own`, async () => {
    for (let cut = 0; cut < bytes.length / 2; cut += 37) {
      const source = gate();
      const input = new Input(source);
      const controller = new AbortController();
      source.feed(bytes.slice(0, cut));
      const names = [];
      const listing = (async () => {
        for await (const { name } of input.entries(controller)) names.push(name);
      })();
      await tick();
      controller.abort();
      await assert.rejects(listing, { name: "AbortError" });
      source.feed(bytes.slice(cut));
      source.feed(null);
      for await (const { name } of input.entries()) names.push(name);
      assert.deepEqual(names, ["a", "b"], `cut at ${cut}`);
    }
  });

  test(`a read above a ${Input.name} that is cancelled at once loses nothing`, async () => {
    const input = new Input(bytes);
    await input.nextEntry();
    const above = new LimitedInputStream(input, 1000);
    const controller = new AbortController();
    const call = above.readAllBytes(controller);
    controller.abort();
    await assert.rejects(call, { name: "AbortError" });
    assert.deepEqual(await above.readAllBytes(), CONTENT);
  });
}
