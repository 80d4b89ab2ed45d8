import assert from "node:assert/strict";
import { appendFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { MemoryChannel } from "@millrace/channel";
import { descriptors, DescriptorTable } from "@millrace/descriptor";
import { TWINS, utf8 } from "../../tests/support/awkward.ts";
import { outputContract } from "../../tests/support/output_contract.ts";
import { withDirectory } from "../../tests/support/scratch.ts";
import { FileInputStream, FileOutputStream } from "./mod.ts";

outputContract("FileOutputStream over a file", {
  // Both ends are opened before the directory goes.
  create: () =>
    withDirectory(async (folder) => {
      const output = await FileOutputStream.open(`${folder}/file`);
      const input = await FileInputStream.open(`${folder}/file`);
      return { output, bytes: () => input.readAllBytes().finally(() => input.close()) };
    }),
});
outputContract("FileOutputStream over memory", {
  create(file = new MemoryChannel()) {
    return { output: new FileOutputStream(file), bytes: () => file.toBytes() };
  },
});
outputContract("FileOutputStream over a descriptor", {
  wrap: (sink, { keepOpen, signal } = {}) =>
    new FileOutputStream(new DescriptorTable().attach(sink, "w", { keepOpen }), { signal }),
});

for (const { name, call } of TWINS) {
  const check = (title, body) =>
    test(`${title} (${name})`, () =>
      withDirectory((folder) => {
        const path = `${folder}/file`;
        writeFileSync(path, "old");
        return body(path, (...args) => call(FileOutputStream, "open", ...args));
      }));

  check("empties the file, and writes through at the shared position", async (path, open) => {
    const output = await open(path);
    await call(output, "write", utf8("ab"));
    assert.deepEqual([readFileSync(path, "utf8"), output.channel.position], ["ab", 2]);
    await call(output.descriptor, "lseek", 3);
    await call(output, "write", 0x63);
    await call(output, "close");
    assert.equal(readFileSync(path, "utf8"), "ab\0c");
    assert.deepEqual([output.channel.isOpen, descriptors.has(output.descriptor.fileno)], [
      false,
      false,
    ]);
  });

  check("appends at the current end, whoever moved it", async (path, open) => {
    const output = await open(path, { append: true });
    assert.equal(output.channel.position, 3);
    await call(output, "write", utf8("1"));
    appendFileSync(path, "2");
    await call(output, "write", utf8("3"));
    await call(output, "close");
    assert.equal(readFileSync(path, "utf8"), "old123");
  });

  check("an open that is refused leaves the file as it was", async (path, open) => {
    await assert.rejects(open(path, { createNew: true }), { name: "FileExistsError" });
    await assert.rejects(open(path, { flags: "a" }), {
      name: "TypeError",
      message: /append: true/,
    });
    await assert.rejects(open(path, true), { name: "TypeError", message: /append: true/ });
    await assert.rejects(open(path, { signal: AbortSignal.abort(new Error("enough")) }), /enough/);
    assert.equal(readFileSync(path, "utf8"), "old");
  });

  check("a new file gets the permissions asked for", async (path, open) => {
    await call(await open(`${path}2`, { createNew: true, mode: 0o600 }), "close");
    assert.equal(statSync(`${path}2`).mode & 0o777, 0o600);
  });
}

test("it follows its descriptor when that is redirected", () => {
  const table = new DescriptorTable();
  const [first, second] = [new MemoryChannel(), new MemoryChannel()];
  const output = new FileOutputStream(table.attach(first));
  output.writeSync(1);
  table.attach(second).dup2(0);
  output.writeSync(2);
  output.closeSync();
  assert.deepEqual([...first.toBytes(), "|", ...second.toBytes()], [1, "|", 2]);
  assert.deepEqual([table.has(0), second.isOpen], [false, true]);
});
