import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import { test } from "node:test";
import zlib from "node:zlib";
import { pattern } from "../../tests/support/awkward.ts";
import { onBothPaths } from "../../tests/support/zlib_paths.ts";
import { takeEngine } from "./_inflate_engine.ts";
import { nativeZlib, replaceNativeZlib } from "./_native_zlib.ts";
import { InflaterInputStream } from "./mod.ts";

const seen = [];
onBothPaths(() => test("an engine can be had", () => void seen.push(takeEngine().zlib !== null)));

test("this runtime's zlib passes the self-check, and the portable tests do without it", () => {
  assert.deepEqual(seen, [true, false]);
  assert.notEqual(nativeZlib(), null);
});

test("a zlib whose insides have changed is passed over for pako", () => {
  const changes = [
    (stream) => stream._handle = undefined,
    (stream) => stream._writeState = new Uint32Array(2),
    (stream) => stream._handle = { writeSync() {}, reset() {}, close() {} },
    (stream) => Object.defineProperty(stream._handle, "reset", { value() {} }),
  ];
  const content = pattern(1000);
  try {
    for (const change of changes) {
      replaceNativeZlib({
        createInflateRaw() {
          const stream = zlib.createInflateRaw();
          change(stream);
          return stream;
        },
      });
      assert.equal(takeEngine().zlib, null);
      const input = new InflaterInputStream(zlib.deflateSync(content));
      assert.deepEqual(input.readAllBytesSync(), content);
    }
  } finally {
    replaceNativeZlib(undefined);
  }
});

test("a zlib that complains through an event, as on workerd, raises no uncaught error", async () => {
  const errors = [];
  replaceNativeZlib({
    createInflateRaw() {
      const stream = Object.assign(new EventEmitter(), { _writeState: new Uint32Array(2) });
      const writeSync = () =>
        errors.push(
          Promise.resolve().then(() => stream.emit("error", new Error("unexpected end"))),
        );
      return Object.assign(stream, { _handle: { writeSync, reset() {}, close() {} } });
    },
  });
  try {
    assert.equal(takeEngine().zlib, null);
    assert.notEqual((await Promise.all(errors)).length, 0);
  } finally {
    replaceNativeZlib(undefined);
  }
});

test("the handle of an engine that is dropped gets closed", async () => {
  let closes = 0;
  replaceNativeZlib({
    createInflateRaw() {
      const stream = zlib.createInflateRaw();
      const close = stream._handle.close.bind(stream._handle);
      Object.defineProperty(stream._handle, "close", { value: () => (closes++, close()) });
      return stream;
    },
  });
  try {
    assert.notEqual(takeEngine().zlib, null);
    const before = closes;
    for (let turns = 0; closes === before; turns++) {
      assert.ok(turns < 1000, "No handle was closed");
      takeEngine();
      // Garbage, to bring on a full collection.
      new Array(1 << 20).fill(turns);
      new Uint8Array(1 << 24);
      await new Promise((resolve) => setTimeout(resolve));
    }
  } finally {
    replaceNativeZlib(undefined);
  }
});
