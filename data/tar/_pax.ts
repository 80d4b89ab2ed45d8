/** Pax records, which override the fields of a header. Each is `LENGTH KEY=VALUE` and a newline. */
import { encodeText } from "@millrace/bytes/internal";
import { headerError, textOf } from "./_header.ts";

/** The values of some records, by key. `isSparse` is set if any describes the holes of a file. */
export type Records = Partial<Record<string, string>>;

/** Only these are kept, so that memory does not grow with the number of global headers. */
const USED = /^(path|linkpath|size|mtime|[ug](id|name)|GNU\.sparse\.(name|size|realsize))$/;

const SPARSE = /^(GNU\.sparse\.|SUN\.holesdata$)/;

/** Reads the body of the pax header at `offset`. `encoding` is for values that are not UTF-8. */
export function parseRecords(body: Uint8Array, offset: number, encoding: string): Records {
  const values = new Map<string, Uint8Array>();
  // Some writers count the NULs that pad the block.
  for (let at = 0; at < body.length && body[at] !== 0;) {
    const equals = body.indexOf(0x3d, at);
    const head = equals < 0 ? "" : textOf(body.subarray(at, equals), "utf-8");
    const [, length, key] = /^ *(\d+) +([^ ].*)$/s.exec(head) ?? [];
    const end = at + Number(length);
    if (!key || end <= equals || body[end - 1] !== 0x0a) {
      throw headerError(offset, `the pax record at byte ${at} is not LENGTH KEY=VALUE`);
    }
    values.set(key, body.subarray(equals + 1, end - 1));
    at = end;
  }
  const charset = values.get("hdrcharset");
  const isBinary = charset && textOf(charset, "utf-8") === "BINARY";
  const records: Records = {};
  for (const [key, value] of values) {
    if (USED.test(key)) records[key] = textOf(value, isBinary ? encoding : "utf-8", encoding);
    if (SPARSE.test(key)) records.isSparse = "yes";
  }
  return records;
}

/** Reads the number in a record, times 10 to the `power`, unless it holds none. */
export function numberOf(value = "", power = 0): number | undefined {
  const [, whole, fraction = ""] = /^ *(-?\d+)(?:\.(\d*))? *$/.exec(value) ?? [];
  // Moving the point in the text, because a time in nanoseconds would be rounded as a double.
  return whole ? Number(whole + fraction.padEnd(power, "0").slice(0, power)) : undefined;
}

export function formatRecord(key: string, value: string | number): string {
  const rest = ` ${key}=${value}\n`;
  const size = encodeText(rest).length;
  // The length counts its own digits, which may make it one digit longer.
  return `${size + `${size + `${size}`.length}`.length}${rest}`;
}
