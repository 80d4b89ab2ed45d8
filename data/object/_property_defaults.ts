type Table = Map<unknown, unknown>;

/** Copies into each `Properties` the defaults that it does not override, as `getProperty` sees it. */
export class PropertyDefaults {
  #links: { table: Table; defaults: Table; copied: number }[] = [];

  /** Copies what `defaults` has so far. */
  add(table: Table, defaults: Table): void {
    const link = { table, defaults, copied: defaults.size };
    this.#links.push(link);
    this.#copy(table, defaults);
  }

  /** Copies the rest. Defaults that contain the table itself are filled only after it is. */
  finish(): void {
    for (let hasGrown = true; hasGrown;) {
      hasGrown = false;
      for (const link of this.#links) {
        if (link.copied === link.defaults.size) continue;
        link.copied = link.defaults.size;
        this.#copy(link.table, link.defaults);
        hasGrown = true;
      }
    }
  }

  #copy(table: Table, defaults: Table): void {
    for (const [key, value] of defaults) if (!table.has(key)) table.set(key, value);
  }
}
