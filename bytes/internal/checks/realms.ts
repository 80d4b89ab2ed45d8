/**
 * Tests for built-in types. `instanceof` misses a value from another realm, such as a frame or a
 * `node:vm` context, and under Jest everything that Node itself makes is such a value.
 */

/** Whether `value` is a `Uint8Array`, of any realm. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && Reflect.get(value, Symbol.toStringTag) === "Uint8Array");
}

/** Whether `value` is an instance of a built-in class, or of that class in another realm. */
export function isA<T>(value: unknown, Class: { prototype: T; name: string }): value is T {
  if (value instanceof (Class as unknown as typeof Object)) return true;
  if (typeof value !== "object" || value === null) return false;
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  // Every kind of error has the same tag, and a File is a Blob with a tag of its own.
  return tag === Class.name || (tag === "Error" && Reflect.get(value, "name") === Class.name) ||
    (tag === "File" && Class.name === "Blob");
}
