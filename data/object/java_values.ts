import { checkType, isA, kindOf } from "@millrace/bytes/internal";
import type { PrimitiveArray } from "./_java_types.ts";
import { type ClassDescription, JavaClass } from "./java_class.ts";

/** What `readObject` gives. A `JavaClass` stands for a `Class` object. */
export type JavaValue =
  | null
  | string
  | JavaObject
  | JavaArray
  | JavaEnum
  | JavaClass
  | JavaObjectStreamClass;

function classOf(type: JavaClass | ClassDescription): JavaClass {
  if (typeof type === "object" && type !== null) {
    return type instanceof JavaClass ? type : new JavaClass(type);
  }
  throw new TypeError(`Cannot use ${kindOf(type)} as a class: expected a JavaClass`);
}

/** A collection or a promise is refused: it has no such properties, so each field would be zero. */
function holdsFields(value: unknown): boolean {
  return typeof value === "object" && value !== null && !Array.isArray(value) &&
    !(isA(value, Map) || isA(value, Set) || isA(value, Promise));
}

/**
 * An instance of a Java class, as inert data.
 *
 * @example
 * ```ts
 * import { JavaObject } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const Point = { name: "java.awt.Point", serialVersionUID: 1n, fields: { x: "int", y: "int" } };
 * const point = new JavaObject(Point, { x: 3, y: 4 });
 * assert.equal(point.className, "java.awt.Point");
 * assert.equal(point.fields.x, 3);
 * ```
 */
export class JavaObject {
  /** The name of its class. */
  readonly className: string;
  /** Its class. */
  readonly javaClass: JavaClass;
  /**
   * The fields of the whole hierarchy, by name. One that a subclass hides is `super.name`. A `long`
   * is read as a bigint, a `char` as a string, and a reference as a {@linkcode JavaValue}.
   */
  readonly fields: Record<string, unknown>;
  /**
   * What each class's `writeObject` or `writeExternal` wrote beyond the fields, by class name:
   * objects, and a `Uint8Array` for each run of primitive data between them.
   */
  readonly extra: Record<string, unknown[]>;
  /** The names of the classes, if any, whose `writeObject` left out their fields. */
  declare withoutFields?: Set<string>;
  /** For each class, if any, that wrote its fields late: how many items of `extra` came first. */
  declare fieldsAt?: Map<string, number>;

  /** Makes an instance. It keeps `fields` and `extra`, not copies of them. */
  constructor(
    javaClass: JavaClass | ClassDescription,
    fields: object = {},
    extra: Record<string, unknown[]> = {},
  ) {
    const type = classOf(javaClass);
    if (!holdsFields(fields)) {
      throw new TypeError(`Cannot use ${kindOf(fields)} as the fields of ${type.name}`);
    }
    this.className = type.name;
    this.javaClass = type;
    this.fields = fields as Record<string, unknown>;
    this.extra = extra;
  }
}

/**
 * A Java array.
 *
 * @example
 * ```ts
 * import { JavaArray } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const names = new JavaArray({ name: "[Ljava.lang.String;" }, ["a", null]);
 * assert.equal(names.javaClass.elementSignature, "Ljava/lang/String;");
 * ```
 */
export class JavaArray {
  /** The name of its class, such as `[I`. */
  readonly className: string;
  /** Its class. */
  readonly javaClass: JavaClass;
  /** Its elements, which are read as a typed array if they are primitive. */
  readonly elements: PrimitiveArray | unknown[];

  /** Makes an array. It keeps `elements`, not a copy. */
  constructor(javaClass: JavaClass | ClassDescription, elements: PrimitiveArray | unknown[]) {
    const type = classOf(javaClass);
    if (!type.elementSignature) {
      throw new RangeError(`Cannot use ${type.name} as the class of an array: expected "[…"`);
    }
    this.className = type.name;
    this.javaClass = type;
    this.elements = elements;
  }
}

/**
 * A constant of a Java enum.
 *
 * @example
 * ```ts
 * import { JavaEnum, toJS } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * assert.equal(toJS(new JavaEnum("java.time.DayOfWeek", "MONDAY")), "MONDAY");
 * ```
 */
export class JavaEnum {
  /** The name of its class. */
  readonly className: string;
  /** Its class. */
  readonly javaClass: JavaClass;
  /** The name of the constant. */
  readonly name: string;

  /** Makes a constant of a class, for which a name is enough. */
  constructor(javaClass: JavaClass | string, name: string) {
    const type = classOf(
      typeof javaClass === "string" ? { name: javaClass, kind: "enum" } : javaClass,
    );
    if (type.kind !== "enum") {
      throw new RangeError(`Cannot use ${type.name} as an enum: its kind is "${type.kind}"`);
    }
    this.className = type.name;
    this.javaClass = type;
    this.name = checkType("string", "the name of a constant", name);
  }
}

/**
 * An `ObjectStreamClass` that was written as a value, which is rare.
 *
 * @example
 * ```ts
 * import { JavaClass, JavaObjectStreamClass } from "@millrace/data/object";
 * import assert from "node:assert/strict";
 *
 * const descriptor = new JavaObjectStreamClass(new JavaClass({ name: "com.example.User" }));
 * assert.equal(descriptor.javaClass.name, "com.example.User");
 * ```
 */
export class JavaObjectStreamClass {
  /** The class that it describes. */
  readonly javaClass: JavaClass;

  /** Makes the descriptor of a class. */
  constructor(javaClass: JavaClass) {
    this.javaClass = classOf(javaClass);
  }
}
