import { fromJS } from "./_from_js.ts";
import { PRIMITIVES, signatureOf } from "../_java_types.ts";
import { JavaClass } from "../java_class.ts";
import type { JavaValue } from "../java_values.ts";

/**
 * Picks the Java type that a plain value is written as, where the usual one will not do. `type` is
 * spelled as that of a field, and a primitive one is boxed. What `value` contains is converted and
 * checked when it is written.
 *
 * @example
 * ```ts
 * import { type JavaArray, type JavaObject, toJava } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * assert.equal((toJava(1, "double") as JavaObject).className, "java.lang.Double");
 * assert.equal((toJava(["a"], "String[]") as JavaArray).className, "[Ljava.lang.String;");
 * ```
 */
export function toJava(value: unknown, type: string | JavaClass): JavaValue {
  if (type instanceof JavaClass) return fromJS(value, type);
  const signature = signatureOf(type);
  return fromJS(value, signatureOf(PRIMITIVES.get(signature)?.box[0] ?? signature));
}
