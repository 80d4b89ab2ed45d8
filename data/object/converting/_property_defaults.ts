import { type HeapBudget, SIZE } from "../_heap.ts";

type Table = Map<unknown, unknown>;

/** Copies into each `Properties` the defaults that it does not override, as `getProperty` sees it. */
export class PropertyDefaults {
  #links: { table: Table; defaults: Table; copied: number }[] = [];

  /** Copies what `defaults` has so far. */
  add(table: Table, defaults: Table, budget: HeapBudget): void {
    budget.spend(SIZE.value + SIZE.item);
    this.#links.push({ table, defaults, copied: defaults.size });
    copy(table, defaults, budget);
  }

  /** Copies the rest. Defaults that contain the table itself are filled only after it is. */
  finish(budget: HeapBudget): void {
    for (let hasGrown = true; hasGrown;) {
      hasGrown = false;
      // A pass takes no memory, but counting it bounds the time that a hostile cycle can take.
      budget.spend(this.#links.length);
      for (const link of this.#links) {
        if (link.copied === link.defaults.size) continue;
        link.copied = link.defaults.size;
        copy(link.table, link.defaults, budget);
        hasGrown = true;
      }
    }
  }
}

function copy(table: Table, defaults: Table, budget: HeapBudget): void {
  // Many tables can share their defaults, and each gets a copy.
  const size = defaults.size * 2 * SIZE.mapEntry;
  budget.spend(size + (defaults.size > 0 ? table.size * SIZE.mapEntry : 0), size / 2);
  for (const [key, value] of defaults) if (!table.has(key)) table.set(key, value);
}
