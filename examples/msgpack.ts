/**
 * Converts MessagePack to JSON lines, or back, one value at a time. The input is a path, a URL, or
 * standard input if there is neither. The status is 2 after an error.
 *
 *     deno run --allow-read --allow-net examples/msgpack.ts to-json [PATH_OR_URL]
 *     deno run --allow-read --allow-net examples/msgpack.ts from-json [PATH_OR_URL] > values.msgpack
 *
 * What JSON lacks is an object with one key: `{"$bytes":"AQI="}`, `{"$ext":[-1,"AAAAAA=="]}`,
 * `{"$int":"9007199254740993"}` or `{"$float":"NaN"}`. A map's key that starts with `$` gets another.
 * A plain JSON number is a double, and a key that is a number becomes a string.
 */
import { Buffer } from "node:buffer";
import process from "node:process";
import { BrokenPipeError, FormatError, type Source } from "@millrace/bytes";
import { DataInputStream, DataOutputStream } from "@millrace/data";
import { descriptors } from "@millrace/descriptor";
import { TextReader } from "@millrace/streams";
import { FileInputStream } from "@millrace/streams/file";
import { Extension, readValue, type Value, writeValue } from "./msgpack/codec.ts";

type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

const toBase64 = (bytes: Uint8Array) => Buffer.from(bytes).toString("base64");

function toJson(value: Value): Json {
  if (typeof value === "bigint") return { $int: `${value}` };
  if (typeof value === "number" && !Number.isFinite(value)) return { $float: `${value}` };
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(toJson);
  if (value instanceof Uint8Array) return { $bytes: toBase64(value) };
  if (value instanceof Extension) return { $ext: [value.type, toBase64(value.data)] };
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key[0] === "$" ? `$${key}` : key, toJson(item)]),
  );
}

/** `Buffer.from` would pass over what is not base64. */
function fromBase64(text: Json | undefined): Uint8Array {
  if (typeof text !== "string") throw new TypeError("expected base64");
  return Buffer.from(atob(text), "latin1");
}

function fromTag(tag: string, json: Json): Value | undefined {
  if (tag === "$bytes") return fromBase64(json);
  if (tag === "$int" && typeof json === "string" && /^-?\d+$/.test(json)) return BigInt(json);
  if (tag === "$float" && /^(NaN|-?Infinity)$/.test(`${json}`)) return Number(json);
  if (tag === "$ext" && Array.isArray(json)) {
    const [type, data] = json;
    // Only a signed byte is the same after these shifts.
    if (type === Number(type) << 24 >> 24) return new Extension(type, fromBase64(data));
  }
  if (/^\$(int|float|ext)$/.test(tag)) throw new TypeError(`${tag} has a bad value`);
}

function fromJson(json: Json): Value {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map(fromJson);
  const entries = Object.entries(json);
  return (entries.length === 1 ? fromTag(...entries[0]!) : undefined) ??
    Object.fromEntries(
      entries.map(([key, item]) => [key.replace(/^\$(?=\$)/, ""), fromJson(item)]),
    );
}

/** Each gives the bytes of one value at a time, so that an error leaves no half of one. */
const CONVERSIONS = {
  async *"to-json"(source: Source): AsyncGenerator<Uint8Array> {
    const encoder = new TextEncoder();
    await using input = new DataInputStream(source);
    for await (const value of input.records(readValue)) {
      yield encoder.encode(`${JSON.stringify(toJson(value))}\n`);
    }
  },
  async *"from-json"(source: Source): AsyncGenerator<Uint8Array> {
    await using reader = new TextReader(source);
    for await (const line of reader.lines()) {
      if (line.trim() === "") continue;
      try {
        yield DataOutputStream.encode((output) => writeValue(output, fromJson(JSON.parse(line))));
      } catch (cause) {
        const why = (cause as Error).message;
        throw new FormatError(`Cannot convert line ${reader.lineNumber}: ${why}`, { cause });
      }
    }
  },
};

async function open(location = "-"): Promise<Source> {
  if (location === "-") return descriptors.get(0);
  if (!/^https?:/.test(location)) return FileInputStream.open(location);
  const response = await fetch(location);
  if (response.ok) return response;
  await response.body?.cancel();
  throw new Error(`Cannot fetch ${location}: HTTP ${response.status}`);
}

const [mode, location, ...extra] = process.argv.slice(2);
if ((mode !== "to-json" && mode !== "from-json") || extra.length > 0) {
  console.error("Usage: msgpack.ts to-json|from-json [PATH_OR_URL]");
  process.exitCode = 2;
} else {
  try {
    // It closes after an error too, so that the values before a bad one are written.
    await using output = new DataOutputStream(descriptors.get(1), { keepOpen: true });
    for await (const bytes of CONVERSIONS[mode](await open(location))) await output.write(bytes);
  } catch (error) {
    // A broken pipe only means that `head` has seen enough. The close then fails with it too.
    const first = (error as { suppressed?: unknown }).suppressed ?? error;
    if (!(first instanceof BrokenPipeError)) {
      console.error((first as Error).message);
      process.exitCode = 2;
    }
  }
}
