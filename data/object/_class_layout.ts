import { BOXED_SIZE } from "./_heap.ts";
import { type Primitive, PRIMITIVES } from "./_java_types.ts";
import { RecordShape } from "./_record_shape.ts";
import type { JavaClass, JavaField } from "./java_class.ts";

/** A field, and the key that it has in the `fields` of an instance. */
export interface Slot {
  key: string;
  field: JavaField;
  primitive: Primitive | undefined;
}

/** What one class of a hierarchy adds to an instance. */
export interface Level {
  javaClass: JavaClass;
  slots: Slot[];
  hasExtra: boolean;
}

/** The classes that add something to an instance, superclass first, as in a stream. */
export interface Layout {
  levels: Level[];
  /** Makes the `fields` of an instance. */
  fields: RecordShape;
  /** Makes its `extra`, if any class writes extra data. */
  extra: RecordShape | undefined;
  /** The heap that the values of its primitive fields take. */
  boxedSize: number;
}

const layouts = new WeakMap<JavaClass, Layout>();

/** A class and its superclasses, the nearest first. */
export function hierarchyOf(javaClass: JavaClass | null): JavaClass[] {
  const classes = [];
  for (; javaClass; javaClass = javaClass.superclass) classes.push(javaClass);
  return classes;
}

/**
 * Gives the layout of the instances of a class. While a new one is made, `count` is told roughly
 * how many entries each part takes in memory, so that it can throw if there are too many.
 */
export function layoutOf(javaClass: JavaClass, count?: (entries: number) => void): Layout {
  let layout = layouts.get(javaClass);
  if (!layout) layouts.set(javaClass, layout = makeLayout(javaClass, count));
  return layout;
}

function makeLayout(leaf: JavaClass, count?: (entries: number) => void): Layout {
  // One writeExternal method writes for the whole hierarchy.
  if (leaf.kind === "externalizable") {
    return withShapes([{ javaClass: leaf, slots: [], hasExtra: true }]);
  }
  const levels: Level[] = [];
  const keys = new Set<string>();
  const lastKeyOf = new Map<string, string>();
  for (const javaClass of hierarchyOf(leaf)) {
    const slots = javaClass.fields.map((field) => {
      let key = lastKeyOf.get(field.name) ?? field.name;
      // This can take several turns: `serialPersistentFields` can name a field "super.x".
      while (keys.has(key)) {
        key = `super.${key}`;
        count?.(key.length - 1);
      }
      count?.(1);
      keys.add(key);
      lastKeyOf.set(field.name, key);
      return { key, field, primitive: PRIMITIVES.get(field.signature) };
    });
    const hasExtra = javaClass.kind === "custom";
    if (!hasExtra && slots.length === 0) continue;
    count?.(1);
    levels.push({ javaClass, slots, hasExtra });
  }
  return withShapes(levels.reverse());
}

function withShapes(levels: Level[]): Layout {
  const slots = levels.flatMap((level) => level.slots);
  const writers = levels.filter((level) => level.hasExtra).map((level) => level.javaClass.name);
  return {
    // An array that has grown keeps spare capacity, and a copy does not.
    levels: levels.slice(),
    fields: new RecordShape(slots.map((slot) => slot.key)),
    extra: writers.length > 0 ? new RecordShape(writers) : undefined,
    boxedSize: slots.reduce(
      (sum, { field, primitive }) => sum + (primitive && BOXED_SIZE[field.signature] || 0),
      0,
    ),
  };
}
