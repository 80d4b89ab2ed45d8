/** The writes of text. */
import { UTFDataFormatError } from "@millrace/bytes";
import {
  checkType,
  checkWellFormed,
  type Memory,
  mostUtf8,
  nodeBuffer,
  putText,
  putUnits,
  putUtf8,
} from "@millrace/bytes/internal";
import type { Write } from "@millrace/streams/internal";
import { encodedLength, encodeInto } from "../modified_utf8.ts";

const lengthOf = (text: string) => checkType("string", "text", text).length;

export function needString(text: string, encoding?: string): number {
  return encoding === undefined ? mostUtf8(text) : Math.max(mostUtf8(text), text.length * 2);
}

export function putString(memory: Memory, at: number, text: string, encoding?: string): number {
  if (encoding !== undefined) return putText(memory, at, text, encoding);
  const end = putUtf8(text, memory, at);
  if (end < 0) checkWellFormed(text, "utf-8");
  return end;
}

export const STRING: Write<string, string | undefined> = {
  name: "writeString",
  need: needString,
  put: putString,
};

export const C_STRING: Write<string, string | undefined> = {
  name: "writeCString",
  need(text, encoding) {
    const most = needString(text, encoding);
    const at = text.indexOf("\0");
    if (at < 0) return most + 2;
    throw new RangeError(`Cannot write a C string: the NUL at index ${at} would end it`);
  },
  put(memory, at, text, encoding) {
    const end = putString(memory, at, text, encoding);
    if (encoding !== undefined) return putText(memory, end, "\0", encoding);
    memory.bytes[end] = 0;
    return end + 1;
  },
};

export function needUtf(text: string): number {
  // Only a text that may be too long is measured.
  const most = typeof text === "string" ? text.length * 3 : 0x10000;
  return 2 + (most <= 0xffff ? most : measureUtf(text));
}

function measureUtf(text: string): number {
  const most = encodedLength(text);
  if (most <= 0xffff) return most;
  throw new UTFDataFormatError(`Cannot write UTF: ${most} bytes, and the most is 65535`);
}

export function putUtf(memory: Memory, at: number, text: string, littleEndian: boolean): number {
  const { length } = text;
  let end = length > 64 ? putAsUtf8(memory, at + 2, text) : -1;
  if (end < 0) end = encodeInto(text, length, memory.view, at + 2);
  memory.view.setUint16(at, end - at - 2, littleEndian);
  return end;
}

/** Text with no NUL and no surrogate is the same in UTF-8, which the runtime encodes. Else gives -1. */
function putAsUtf8(memory: Memory, at: number, text: string): number {
  const end = text.includes("\0") ? -1 : putUtf8(text, memory, at);
  return end > at + text.length && /[\ud800-\udfff]/.test(text) ? -1 : end;
}

export const UTF: Write<string, boolean> = { name: "writeUTF", need: needUtf, put: putUtf };

export const LOW_BYTES: Write<string> = {
  name: "writeBytes",
  need: lengthOf,
  put({ bytes }, at, text) {
    const { length } = text;
    const native = length > 32 && bytes.length < 2 ** 31 && nodeBuffer();
    if (native) native.latin1Write.call(bytes, text, at, length);
    else for (let i = 0; i < length; i++) bytes[at + i] = text.charCodeAt(i);
    return at + length;
  },
};

export const CHARS: Write<string, boolean> = {
  name: "writeChars",
  need: (text) => lengthOf(text) * 2,
  put: putUnits,
};
