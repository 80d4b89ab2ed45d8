import { isBytes } from "@millrace/bytes/internal";

/**
 * The JDK's collections write how many items follow, and Java ignores any beyond that number. A user
 * may have added or removed items, so the number is worked out again for writing.
 */

/** Where the number is in the first run of primitive data, and how many objects make an item. */
const SIZES = new Map<string, [at: number, objects: number]>([
  ["java.util.ArrayList", [0, 1]],
  ["java.util.LinkedList", [0, 1]],
  ["java.util.ArrayDeque", [0, 1]],
  ["java.util.CollSer", [0, 1]],
  ["java.util.concurrent.CopyOnWriteArrayList", [0, 1]],
  ["java.util.HashSet", [8, 1]],
  ["java.util.TreeSet", [0, 1]],
  ["java.util.HashMap", [4, 2]],
  ["java.util.Hashtable", [4, 2]],
  ["java.util.TreeMap", [0, 2]],
  ["java.util.IdentityHashMap", [0, 2]],
  ["java.util.EnumMap", [0, 2]],
]);

/** The collections whose number of items Java reads from their `size` field. */
const HAS_SIZE_FIELD = new Set(["java.util.ArrayList", "java.util.PriorityQueue"]);

/** Gives the value for the field `size` of a class, if its extra data decides that. */
export function sizeField(className: string, contents: readonly unknown[]): number | undefined {
  if (!HAS_SIZE_FIELD.has(className) || !isBytes(contents[0])) return undefined;
  return contents.length - 1;
}

/** Gives the extra data of a class, with the number of items that it has now. */
export function recounted(
  className: string,
  contents: readonly unknown[],
  fields: Record<string, unknown>,
): readonly unknown[] {
  const size = SIZES.get(className);
  if (!size) return contents;
  const [at, objects] = size;
  const index = contents.findIndex((item) => isBytes(item));
  const head = contents[index] as Uint8Array | undefined;
  if (!head || head.length < at + 4) return contents;
  const count = Math.floor((contents.length - index - 1) / objects);
  const copy = new Uint8Array(head);
  const view = new DataView(copy.buffer);
  const stated = view.getInt32(at);
  // In an ArrayList it is a capacity, which Java 6 and Android write with room to spare.
  const isSpare = className === "java.util.ArrayList" && fields.size === count && stated > count;
  if (stated === count || isSpare) return contents;
  view.setInt32(at, count);
  return contents.map((item, i) => i === index ? copy : item);
}
