import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { ByteBuffer } from "@millrace/bytes";
import { java } from "../support/java.ts";
import { seeded } from "../support/random.ts";

const ARRAYS = {
  Byte: Uint8Array,
  Short: Int16Array,
  Int: Int32Array,
  Long: BigInt64Array,
  Float: Float32Array,
  Double: Float64Array,
  Char: Uint16Array,
};

const ERRORS = {
  BufferUnderflowException: "EOFError",
  BufferOverflowException: "RangeError",
  IndexOutOfBoundsException: "RangeError",
  IllegalArgumentException: "RangeError",
  ReadOnlyBufferException: "TypeError",
};

const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Random calls on one buffer or view, in the notation that BufferCalls.java explains. */
function script({ int, pick, bytes }) {
  const type = pick(Object.keys(ARRAYS));
  const memory = bytes(int(1, 10 * ARRAYS[type].BYTES_PER_ELEMENT));
  const start = int(0, Math.min(3, memory.length));
  const index = () => `i${int(-1, 9)}`;
  const value = () => `v${int(-128, 127)}`;
  // A part always lies within its array: of two faults at once, Java's choice is not specified.
  const array = () => pick([`a${int(0, 4)}`, `a6 i${int(0, 2)} i${int(0, 4)}`]);
  const near = () => memory.slice(start, int(start, 12)).map((b) => int(0, 9) ? b : int(0, 255));
  const calls = [
    () => pick(["flip", "clear", "clear", "rewind"]),
    () => `${pick(["position", "limit"])} ${index()}`,
    () => pick(["get", `get ${index()}`, `get ${array()}`, `get ${index()} ${array()}`]),
    () => `put ${pick(["", `${index()} `])}${pick([value, array])()}`,
    () => ({ Char: "toString", Byte: `compare x${hex(near())}` }[type] ?? "get"),
  ];
  const isReadOnly = int(0, 9) === 0;
  const open = `open ${type} ${hex(memory)} ${start} ${isReadOnly} ${pick([true, false])}`;
  // For the same reason, a read-only buffer gets no put with an index or an array.
  const lines = Array.from({ length: 15 }, () => pick(calls)());
  return [open, ...lines.map((line) => isReadOnly && line.startsWith("put") ? "put v1" : line)];
}

/** Does what BufferCalls.java does. */
function runner() {
  let type, memory, buffer;
  const elementOf = (number) => type === "Long" ? BigInt(number) : number;

  function show(value) {
    if (typeof value === "object") return `[${Array.from(value, show)}]`;
    if (typeof value === "string") return value.charCodeAt(0);
    if (type === "Byte") return value << 24 >> 24;
    if (type !== "Float" && type !== "Double") return value;
    return Number.isNaN(value)
      ? 0x7ff8n << 48n
      : new BigInt64Array(Float64Array.of(value).buffer)[0];
  }

  function open(name, content, start, isReadOnly, littleEndian) {
    type = name;
    memory = Buffer.from(content, "hex");
    buffer = ByteBuffer.wrap(memory, Number(start));
    if (isReadOnly === "true") buffer = buffer.asReadOnlyBuffer();
    buffer.littleEndian = littleEndian === "true";
    if (type !== "Byte") buffer = buffer[`as${type}Buffer`]();
    return buffer.capacity;
  }

  function call([name, ...words]) {
    if (name === "open") return open(...words);
    if (name === "toString") return show(buffer.toString().split(""));
    if (name === "compare") {
      const other = ByteBuffer.wrap(Buffer.from(words[0].slice(1), "hex"));
      return `${buffer.equals(other)},${buffer.compareTo(other)}`;
    }
    const args = words.map((word) => {
      const number = Number(word.slice(1));
      if (word[0] === "a") return ARRAYS[type].from({ length: number }, (_, i) => elementOf(i + 1));
      return word[0] === "v" ? elementOf(number) : number;
    });
    const result = name === "position" || name === "limit"
      ? Object.assign(buffer, { [name]: args[0] })
      : buffer[name](...args);
    const array = args.find(ArrayBuffer.isView);
    return array ? show(array) : result === buffer ? "this" : show(result);
  }

  return (line) => {
    let result;
    try {
      result = call(line.split(" "));
    } catch (error) {
      result = error.name;
    }
    return `${result} ${buffer.position} ${buffer.limit} ${hex(memory)}`;
  };
}

test("a buffer and its views answer random calls as the JDK's do", () => {
  const random = seeded(5);
  const lines = Array.from({ length: 2000 }, () => script(random)).flat();
  const output = String(java(new URL("BufferCalls.java", import.meta.url), [], lines.join("\n")));
  for (const outcome of [...Object.keys(ERRORS), "true,0", "false,-"]) {
    assert.ok(output.includes(outcome), `no call gave ${outcome}`);
  }
  const answers = output.replace(/\w+Exception/g, (name) => ERRORS[name]).split("\n");
  const run = runner();
  lines.forEach((line, i) => assert.equal(`${line}: ${run(line)}`, `${line}: ${answers[i]}`));
});
