import type { DataInputStream } from "../../input_stream.ts";
import type { JavaObject } from "../java_values.ts";

/** What one class's `writeObject` or `writeExternal` wrote beyond its fields. */
export interface ExtraData {
  /** The objects, in order, as plain values. */
  readonly objects: unknown[];
  /** The primitive data from around the objects, all in one stream. Sync calls can read it. */
  readonly data: DataInputStream;
}

/**
 * What a converter is given: an object's contents, already as plain values. `objects` and `data` are
 * the extra data of the class that the converter is for.
 */
export interface ObjectParts extends ExtraData {
  /** The object as it was read. */
  readonly object: JavaObject;
  /** The fields of the whole hierarchy, as plain values. */
  readonly fields: Record<string, unknown>;
  /** Gives the extra data of any class of the hierarchy. */
  extraOf(className: string): ExtraData;
}

/** A converter in two steps, for a class whose instances may be part of a cycle. */
export interface TwoStepConverter<T = unknown> {
  /** Makes the value, empty, so that its contents can refer to it. */
  create(object: JavaObject): T;
  /** Fills it. */
  fill(value: T, parts: ObjectParts): void;
}

/** Makes the plain value of an instance of one class. */
export type Converter = ((parts: ObjectParts) => unknown) | TwoStepConverter;
