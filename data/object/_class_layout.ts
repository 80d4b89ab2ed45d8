import { type Primitive, PRIMITIVES } from "./_java_types.ts";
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
  hasExtra: boolean;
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
    return { levels: [{ javaClass: leaf, slots: [], hasExtra: true }], hasExtra: true };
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
    if (hasExtra || slots.length > 0) levels.push({ javaClass, slots, hasExtra });
  }
  count?.(levels.length);
  return { levels: levels.reverse(), hasExtra: levels.some((level) => level.hasExtra) };
}
