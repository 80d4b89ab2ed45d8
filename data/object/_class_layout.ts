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
  /** Roughly how many entries this takes in memory. A parser counts them once, and clears this. */
  cost: number;
}

const layouts = new WeakMap<JavaClass, Layout>();

/** A class and its superclasses, the nearest first. */
export function hierarchyOf(javaClass: JavaClass | null): JavaClass[] {
  const classes = [];
  for (; javaClass; javaClass = javaClass.superclass) classes.push(javaClass);
  return classes;
}

/** Gives the layout of the instances of a class. */
export function layoutOf(javaClass: JavaClass): Layout {
  let layout = layouts.get(javaClass);
  if (!layout) layouts.set(javaClass, layout = makeLayout(javaClass));
  return layout;
}

function makeLayout(leaf: JavaClass): Layout {
  // One writeExternal method writes for the whole hierarchy.
  if (leaf.kind === "externalizable") {
    return { levels: [{ javaClass: leaf, slots: [], hasExtra: true }], hasExtra: true, cost: 0 };
  }
  const levels: Level[] = [];
  const keys = new Map<string, string>();
  let cost = 0;
  for (const javaClass of hierarchyOf(leaf)) {
    const slots = javaClass.fields.map((field) => {
      const hiding = keys.get(field.name);
      const key = hiding === undefined ? field.name : `super.${hiding}`;
      keys.set(field.name, key);
      cost += hiding === undefined ? 1 : key.length;
      return { key, field, primitive: PRIMITIVES.get(field.signature) };
    });
    const hasExtra = javaClass.kind === "custom";
    if (hasExtra || slots.length > 0) levels.push({ javaClass, slots, hasExtra });
  }
  const hasExtra = levels.some((level) => level.hasExtra);
  return { levels: levels.reverse(), hasExtra, cost: cost + levels.length };
}
