/** What a converter is given. */
import { isBytes } from "@millrace/bytes/internal";
import { SIZE } from "../_heap.ts";
import { getOwn, setOwn } from "../_own_properties.ts";
import type { ExtraData, ObjectParts } from "./converter.ts";
import { DataInputStream } from "../../input_stream.ts";
import type { JavaObject } from "../java_values.ts";

/** Gives the primitive data among `contents`, as one stream. */
export function dataOf(contents: unknown[]): DataInputStream {
  const runs = contents.filter((item) => isBytes(item));
  return new DataInputStream(runs, { bufferSize: 64 });
}

/** The heap that the extra data of `object` takes among its parts. */
export function partsSize({ extra }: JavaObject): number {
  let size = 0;
  for (const { length } of Object.values(extra)) size += 2 * SIZE.spareItems + length * SIZE.item;
  return size;
}

export class Extra implements ExtraData {
  readonly objects: unknown[];
  #contents: unknown[];
  #data: DataInputStream | undefined;

  constructor(contents: unknown[], objects: unknown[]) {
    this.#contents = contents;
    this.objects = objects;
  }

  get data(): DataInputStream {
    return this.#data ??= dataOf(this.#contents);
  }
}

export class Parts implements ObjectParts {
  readonly object: JavaObject;
  readonly fields: Record<string, unknown>;
  #className: string;
  #extras: Record<string, Extra> = {};

  constructor(object: JavaObject, className: string, fields: Record<string, unknown>) {
    this.object = object;
    this.#className = className;
    this.fields = fields;
  }

  get objects(): unknown[] {
    return this.extraOf(this.#className).objects;
  }

  get data(): DataInputStream {
    return this.extraOf(this.#className).data;
  }

  // A property, so that it can be destructured with the rest.
  extraOf = (className: string): Extra => getOwn(this.#extras, className) ?? new Extra([], []);

  add(className: string, extra: Extra): void {
    setOwn(this.#extras, className, extra);
  }
}
