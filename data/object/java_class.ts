import { checkLong, checkType, kindOf } from "@millrace/bytes/internal";
import { PRIMITIVES, signatureOf } from "./_java_types.ts";
import { FLAGS } from "./_protocol.ts";

/**
 * How a class's instances are written. A `"custom"` class is serializable and has a `writeObject`
 * method. `"none"` is not serializable, and can appear only as a `Class` value.
 */
export type ClassKind = "serializable" | "custom" | "externalizable" | "enum" | "proxy" | "none";

/** A field of a class. */
export interface JavaField {
  /** Its name. */
  readonly name: string;
  /** Its type as the JVM spells it, such as `I`, `[I` or `Ljava/lang/String;`. */
  readonly signature: string;
  /** Its class, if a description gave one. */
  readonly javaClass?: JavaClass;
}

/** What Java needs to know of a class to read its instances. */
export interface ClassDescription {
  /** What `Class.getName()` gives, such as `com.example.Outer$Inner`. */
  name: string;
  /** Java refuses an instance unless this matches, save for arrays, enums and records. Default 0. */
  serialVersionUID?: bigint | number;
  /**
   * The type of each field by name, such as `"int"`, `"String[]"`, `"java.util.List"` or another
   * `JavaClass`. Or the `fields` of another class.
   */
  fields?: Readonly<Record<string, string | JavaClass>> | readonly JavaField[];
  /** The nearest superclass, if it is serializable. */
  superclass?: JavaClass | null;
  /** How instances are written: `"serializable"` by default. */
  kind?: ClassKind;
  /** The names of the interfaces of a proxy. */
  interfaces?: readonly string[];
  /** What `annotateClass` wrote: objects, and a `Uint8Array` for each run of primitive data. */
  annotations?: readonly unknown[];
}

/**
 * The description of a Java class. It is only data: nothing is loaded. As a value in a graph it
 * stands for a `Class` object.
 *
 * @example
 * ```ts
 * import { JavaClass } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const User = new JavaClass({
 *   name: "com.example.User",
 *   serialVersionUID: 1n,
 *   fields: { name: "String", age: "int" },
 * });
 * assert.deepEqual(User.fields[0], { name: "age", signature: "I" });
 * ```
 */
export class JavaClass {
  /** What `Class.getName()` gives. A stream does not name a proxy class, so that is `$Proxy`. */
  readonly name: string;
  /** The version of the class. */
  readonly serialVersionUID: bigint;
  /** How instances are written. */
  readonly kind: ClassKind;
  /** The fields that this class itself declares, in the order of the stream. */
  readonly fields: readonly JavaField[];
  /** The nearest superclass, if it is serializable. */
  readonly superclass: JavaClass | null;
  /** The names of the interfaces of a proxy. */
  readonly interfaces: readonly string[];
  /** What `annotateClass` wrote. */
  readonly annotations: readonly unknown[];
  /** The signature of the elements, if this is the class of an array. */
  readonly elementSignature: string | undefined;

  /** Makes a class from its description. */
  constructor(description: ClassDescription) {
    const { name, serialVersionUID = 0n, kind = "serializable", fields = [] } = description;
    if (kind !== "proxy" && !Object.hasOwn(FLAGS, kind)) {
      throw new RangeError(`Cannot use "${kind}" as a kind of class`);
    }
    this.name = checkType("string", "a class name", name);
    this.serialVersionUID = BigInt.asIntN(64, checkLong("serialVersionUID", serialVersionUID));
    this.kind = kind;
    this.fields = Array.isArray(fields)
      ? fields
      : describeFields(this, fields as Record<string, string>);
    this.superclass = description.superclass ?? null;
    if (this.superclass !== null && !(this.superclass instanceof JavaClass)) {
      const got = kindOf(this.superclass);
      throw new TypeError(`Cannot use ${got} as a superclass: expected a JavaClass`);
    }
    this.interfaces = description.interfaces ?? [];
    this.annotations = description.annotations ?? [];
    // V8's `replaceAll` keeps a piece for each dot, which can be 60 times the size of the name.
    this.elementSignature = name[0] === "[" ? name.slice(1).split(".").join("/") : undefined;
  }
}

/** Puts fields in Java's order: the primitive ones first, and each group by name. */
function describeFields(owner: JavaClass, types: Record<string, string | JavaClass>): JavaField[] {
  const fields = Object.keys(types).sort().map((name): JavaField => {
    // A description cannot hold its own class, so it names it.
    const type = types[name] === owner.name ? owner : types[name]!;
    return type instanceof JavaClass
      ? { name, signature: `L${type.name.replaceAll(".", "/")};`, javaClass: type }
      : { name, signature: signatureOf(type) };
  });
  const rank = (field: JavaField) => PRIMITIVES.has(field.signature) ? 0 : 1;
  return fields.sort((a, b) => rank(a) - rank(b));
}
