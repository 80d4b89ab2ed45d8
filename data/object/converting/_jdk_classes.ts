/** The JDK's classes that plain JavaScript values are written as, in their serialized forms. */
import { PRIMITIVES } from "../_java_types.ts";
import { type ClassKind, JavaClass } from "../java_class.ts";

/** Gives a function that describes the classes of one kind, by their names after `java.`. */
function describer(kind: ClassKind) {
  return (name: string, serialVersionUID: bigint, fields = {}, superclass?: JavaClass) =>
    new JavaClass({ name: `java.${name}`, serialVersionUID, kind, fields, superclass });
}

const plain = /* @__PURE__ */ describer("serializable");
const custom = /* @__PURE__ */ describer("custom");

const NUMBER = /* @__PURE__ */ plain("lang.Number", -8742448824652078965n);

/** The fields in which a `BigInteger` caches what it computes, with the values for "not yet". */
export const CACHES = { bitCount: -1, bitLength: -1, firstNonzeroByteNum: -2, lowestSetBit: -2 };

function makeClasses() {
  const mapFields = { loadFactor: "float", threshold: "int" };
  const order = { accessOrder: "boolean" };
  const hashMap = custom("util.HashMap", 362498820763181265n, mapFields);
  const hashSet = custom("util.HashSet", -5024744406713321676n);
  const caches = Object.fromEntries(Object.keys(CACHES).map((name) => [name, "int"]));
  const digits = { ...caches, signum: "int", magnitude: "byte[]" };
  return {
    ArrayList: custom("util.ArrayList", 8683452581122892189n, { size: "int" }),
    LinkedHashMap: plain("util.LinkedHashMap", 3801124242820219131n, order, hashMap),
    LinkedHashSet: plain("util.LinkedHashSet", -2851667679971038690n, {}, hashSet),
    Date: custom("util.Date", 7523967970034938905n),
    BigInteger: custom("math.BigInteger", -8287574255936472291n, digits, NUMBER),
  };
}

/** The classes that objects and large integers are written as. */
export const JDK = /* @__PURE__ */ makeClasses();

function makeBoxes(): Map<string, JavaClass> {
  const boxes = new Map<string, JavaClass>();
  for (const [value, { box: [name, uid] }] of PRIMITIVES) {
    const superclass = value === "Z" || value === "C" ? undefined : NUMBER;
    boxes.set(`Ljava/lang/${name};`, plain(`lang.${name}`, uid, { value }, superclass));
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
