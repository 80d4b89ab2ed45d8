/** The start of a class descriptor: all that comes before its annotations and its superclass. */
import type { Steps } from "@millrace/bytes/internal";
import type { LeafParser } from "./_leaf_parser.ts";
import { SIZE } from "../_heap.ts";
import { isReference, PRIMITIVES } from "../_java_types.ts";
import * as wire from "../_protocol.ts";
import type { ClassDescription, ClassKind, JavaField } from "../java_class.ts";

type Head = ClassDescription & { flags?: number };

const classKindOf = (flags: number) =>
  Object.entries(wire.FLAGS).find(([, own]) => own === flags)?.[0] as ClassKind | undefined;

/** The flags of an Externalizable class in protocol version 1. */
export const UNFRAMED_FLAGS = 0x4;

/** Reads the interfaces of a proxy class. */
export function* proxyHead(parser: LeafParser): Steps<Head> {
  const interfaces = [];
  const count = yield* parser.cursor.count(4, "the number of interfaces");
  if (count > 0xffff) throw parser.cursor.corrupt(`a proxy has ${count} interfaces`, 4);
  while (interfaces.length < count) {
    parser.count(1);
    parser.budget.spend(SIZE.item);
    interfaces.push(yield* parser.utf("an interface name"));
  }
  return { name: "$Proxy", kind: "proxy", interfaces };
}

/** Reads the name, version, flags and fields of a class. */
export function* classHead(parser: LeafParser): Steps<Head> {
  const { cursor } = parser;
  const name = yield* parser.utf("a class name");
  // The name is copied into the signature of an array's elements, or into a key of `toJS`.
  parser.budget.spend(2 * name.length);
  yield* cursor.need(9, "a class");
  const serialVersionUID = cursor.view.getBigInt64(cursor.pass(8));
  const flags = cursor.peek();
  const kind = flags === UNFRAMED_FLAGS ? "externalizable" : classKindOf(flags);
  if (!kind) throw cursor.unexpected("the flags of a class");
  cursor.at++;
  const fields: JavaField[] = [];
  const names = new Set<string>();
  for (let left = yield* cursor.count(2, "the number of fields"); left > 0; left--) {
    const start = cursor.offset;
    const field = yield* readField(parser, PRIMITIVES.has(fields.at(-1)?.signature ?? "I"));
    if (names.has(field.name)) {
      throw cursor.corrupt(`${name} has field ${field.name} twice`, cursor.offset - start);
    }
    names.add(field.name);
    fields.push(field);
  }
  return { name, serialVersionUID, flags, kind, fields: fields.slice() };
}

function* readField(parser: LeafParser, mayBePrimitive: boolean): Steps<JavaField> {
  const { cursor } = parser;
  yield* cursor.need(1, "a field");
  const code = String.fromCharCode(cursor.peek());
  const isPrimitive = mayBePrimitive && PRIMITIVES.has(code);
  if (!isPrimitive && !isReference(code)) throw cursor.unexpected("the type of a field");
  parser.count(1);
  cursor.at++;
  parser.budget.spend(SIZE.value + SIZE.item);
  const name = yield* parser.utf("a field name");
  if (isPrimitive) return { name, signature: code };
  const signature = yield* parser.string("the type of a field");
  if (!isReference(signature)) throw cursor.corrupt(`field ${name} has no valid type`);
  return { name, signature };
}
