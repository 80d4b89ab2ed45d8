/** The JDK's classes that plain JavaScript values are written as, in their serialized forms. */
import { PRIMITIVES } from "../_java_types.ts";
import { type ClassDescription, JavaClass } from "../java_class.ts";

function custom(name: string, serialVersionUID: bigint, rest?: Partial<ClassDescription>) {
  return new JavaClass({ name, serialVersionUID, kind: "custom", ...rest });
}

const NUMBER = /* @__PURE__ */ new JavaClass({
  name: "java.lang.Number",
  serialVersionUID: -8742448824652078965n,
});

export const ARRAY_LIST: JavaClass = /* @__PURE__ */ custom(
  "java.util.ArrayList",
  8683452581122892189n,
  { fields: { size: "int" } },
);

export const HASH_MAP: JavaClass = /* @__PURE__ */ custom(
  "java.util.HashMap",
  362498820763181265n,
  { fields: { loadFactor: "float", threshold: "int" } },
);

export const LINKED_HASH_MAP: JavaClass = /* @__PURE__ */ new JavaClass({
  name: "java.util.LinkedHashMap",
  serialVersionUID: 3801124242820219131n,
  fields: { accessOrder: "boolean" },
  superclass: HASH_MAP,
});

export const HASH_SET: JavaClass = /* @__PURE__ */ custom(
  "java.util.HashSet",
  -5024744406713321676n,
);

export const LINKED_HASH_SET: JavaClass = /* @__PURE__ */ new JavaClass({
  name: "java.util.LinkedHashSet",
  serialVersionUID: -2851667679971038690n,
  superclass: HASH_SET,
});

export const DATE: JavaClass = /* @__PURE__ */ custom("java.util.Date", 7523967970034938905n);

export const BIG_INTEGER: JavaClass = /* @__PURE__ */ custom(
  "java.math.BigInteger",
  -8287574255936472291n,
  {
    fields: {
      bitCount: "int",
      bitLength: "int",
      firstNonzeroByteNum: "int",
      lowestSetBit: "int",
      signum: "int",
      magnitude: "byte[]",
    },
    superclass: NUMBER,
  },
);

function makeBoxes(): Map<string, JavaClass> {
  const boxes = new Map<string, JavaClass>();
  for (const [value, { box: [name, serialVersionUID] }] of PRIMITIVES) {
    const superclass = value === "Z" || value === "C" ? null : NUMBER;
    const box = { name: `java.lang.${name}`, serialVersionUID, fields: { value }, superclass };
    boxes.set(`Ljava/lang/${name};`, new JavaClass(box));
  }
  return boxes;
}

/** The classes that box a primitive, by their own signatures. */
export const BOXES: ReadonlyMap<string, JavaClass> = /* @__PURE__ */ makeBoxes();

const arrayClasses = new Map<string, JavaClass>();

/** The class of an array. Java does not check its `serialVersionUID`. */
export function arrayClassOf(signature: string): JavaClass {
  let javaClass = arrayClasses.get(signature);
  if (!javaClass) {
    javaClass = new JavaClass({ name: signature.replaceAll("/", ".") });
    arrayClasses.set(signature, javaClass);
  }
  return javaClass;
}
