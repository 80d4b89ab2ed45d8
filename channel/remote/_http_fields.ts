// The header fields of RFC 9110 that range requests depend on.

/** A `Content-Range`. `end` is exclusive. An unsatisfied range is empty. */
export interface ContentRange {
  start: number;
  end: number;
  size: number | undefined;
}

/** Parses a `Content-Range` (section 14.4). Gives `undefined` for an invalid one. */
export function parseContentRange(field: string): ContentRange | undefined {
  // An empty object has no range to state, so some servers make one up: 0-0 or 0--1.
  if (/^bytes 0-(-1|\d+)\/0$/i.test(field)) return { start: 0, end: 0, size: 0 };
  const match = /^bytes (?:(\d+)-(\d+)\/(?:(\d+)|\*)|\*\/(\d+))$/i.exec(field);
  if (!match) return undefined;
  const [first, last, size, bare] = match.slice(1).map((part) => part ? Number(part) : undefined);
  // Some servers repeat the range that was asked for, though the object ends within it.
  const end = Math.min((last ?? -1) + 1, size ?? Infinity);
  const range = { start: first ?? 0, end, size: size ?? bare };
  const isValid = bare !== undefined || range.start < end;
  return isValid && Number.isSafeInteger(range.size ?? end) ? range : undefined;
}

/**
 * Whether the body has a content coding that `fetch` undoes, so that the lengths and offsets are not
 * those of the bytes it gives. Any other, such as `aws-chunked`, is only a label on the object.
 */
export function isEncoded(headers: Headers): boolean {
  return /(^|,)\s*((x-)?gzip|deflate|br|zstd)\s*(,|$)/i.test(headers.get("content-encoding") ?? "");
}

/** The `Content-Length` (section 8.6), if it is the length of the body that `fetch` gives. */
export function contentLength(headers: Headers): number | undefined {
  const field = headers.get("content-length") ?? "";
  const isValid = /^\d+$/.test(field) && Number.isSafeInteger(Number(field));
  return isValid && !isEncoded(headers) ? Number(field) : undefined;
}

/** The `Retry-After` (section 10.2.3) in milliseconds, or 0. */
export function retryAfter(headers: Headers): number {
  const parse = (date: string) => Date.parse(date.endsWith("GMT") ? date : `${date} GMT`);
  const field = headers.get("retry-after") ?? "";
  if (/^\d+$/.test(field)) return Number(field) * 1000;
  // Measured on the server's own clock where it shows, since ours may be off.
  return Math.max(parse(field) - (parse(headers.get("date") ?? "") || Date.now()), 0) || 0;
}

/** Compares ETags without their marks of weakness or their quotes, which R2's `etag` lacks. */
export function isSameTag(one: string, other: string): boolean {
  const bare = (tag: string) => tag.replace(/^W\/|"/g, "");
  return bare(one) === bare(other);
}

/** Gives `etag` back if it is fit for `If-Match`, which no weak one ever satisfies. */
export function strongTag(etag: string | null | undefined): string | undefined {
  return etag?.match(/^"[^"]*"$/)?.[0];
}
