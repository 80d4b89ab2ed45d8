import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { findBreaks } from "./compatibility.ts";
import { WORKSPACE } from "./typescript.ts";
import { ROOT } from "./workspace.ts";

const RELEASED = `
export interface Shared { keepOpen?: boolean; }
export interface Options extends Shared { size?: number; mode?: "r" | "w"; }
export interface Reader { read(target: Uint8Array): number | null; }
export interface ZipEntry { readonly name: string; readonly method: string | number; }
export interface Box<T = unknown> { value: T; }
export type Input = Reader | string;
export type Kind = "a" | "b";
export abstract class Base {
  constructor(options?: Options);
  static from(input: Input): Base;
  close(): void;
  protected readonly source: Reader;
  protected fill(target: Uint8Array): number | null;
}
export class Stream extends Base {
  order: boolean;
  readonly kind: Kind;
  get position(): number;
  set position(position: number);
  skip(count: number | bigint, exact?: boolean): number | null;
  take(count: number): string;
  take<T extends Uint8Array>(target: T): T;
  flip(): this;
  all(options?: { limit?: number; fatal?: boolean }): string;
  open(entry: ZipEntry): ZipEntry;
  each(visit: (line: string) => void): void;
  [Symbol.dispose](): void;
}
export class Sum { constructor(seed?: number); }
export function decode(bytes: Uint8Array, options?: Options): string;
export const FLAG = 4;
export { Sum as Total };
`;

/** Gives the subjects that break when each even text of `edits` is replaced by the next. */
function breaksAfter(...edits) {
  let today = RELEASED;
  for (let i = 0; i < edits.length; i += 2) {
    assert.ok(today.includes(edits[i]), `Nothing to replace: ${edits[i]}`);
    today = today.replace(edits[i], edits[i + 1]);
  }
  today = today.replace(/export (?=abstract|class|function|const)/g, "export declare ");
  const path = join(ROOT, "today.ts");
  const lib = ["lib.es2020.d.ts", "lib.esnext.disposable.d.ts"];
  const project = { entries: { m: path }, texts: new Map([[path, today]]), lib };
  return findBreaks([`declare module "m" {${RELEASED}}`], project)
    .map(({ subject }) => subject.replace("m: ", ""));
}

const FLIP = "flip(): this;";

const GROWTH = {
  "no change": [],
  "a new member": [FLIP, `${FLIP} more(): void;`],
  "a new optional parameter": ["exact?: boolean", "exact?: boolean, more?: 1"],
  "a new optional parameter of a hook": ["fill(target: Uint8Array", "$&, more?: 1"],
  "a new optional parameter of an interface's method": ["read(target: Uint8Array", "$&, more?: 1"],
  "a parameter that became optional": ["skip(count", "skip(count?"],
  "a new option": ["size?: number;", "$& more?: 1;"],
  "a wider option": ['"r" | "w"', "string"],
  "an overload": [FLIP, `flip(times: number): void; ${FLIP} flip(name: string): void;`],
  "a wider parameter": ["number | bigint", "$& | string"],
  "a wider alias that is only taken": ["Reader | string", "$& | Date"],
  "a narrower result": ["boolean): number | null", "boolean): number"],
  "a new argument for a callback": ["line: string", "$&, index: number"],
  "a member that moved to the base class": [FLIP, "", "close(): void;", `$& ${FLIP}`],
  "a member that moved to a mixin": [
    FLIP,
    "",
    "export class Stream extends Base",
    `interface Flips { ${FLIP} }
    declare const Mixed: typeof Base & (abstract new (...args: any[]) => Flips);
    export class Stream extends Mixed`,
  ],
  "a new type parameter with a default": ["class Sum", "$&<T = 1>", "= unknown", "$&, U = 1"],
  "a field that became an accessor": ["readonly kind", "get kind()"],
  "a new required member of what only the library makes": ["readonly name", "more: 1; $&"],
  "an abstract class that became concrete": ["abstract class", "class"],
};

const BREAKS = {
  "a class is removed": ["Sum", "class Sum", "class Other", "{ Sum as", "{ Other as"],
  "a class became a type": ["Total", "export { Sum", "export type { Sum"],
  "a function is removed": ["decode", "function decode", "function other"],
  "an interface is removed": ["Box", "export interface Box", "interface Box"],
  "a re-export is removed": ["Total", "export { Sum as Total };", ""],
  "a constant changed": ["FLAG", "FLAG = 4", "FLAG = 8"],
  "a method is removed": ["Stream.flip", FLIP, ""],
  "a symbol's method is removed": ["Stream[Symbol.dispose]", "[Symbol.dispose]", "other"],
  "a method became internal": ["Stream.flip", FLIP, "/** @internal */ $&"],
  "a method became protected": ["Stream.flip", FLIP, "protected $&"],
  "an overload is removed": ["Stream.take", "take(count: number): string;", ""],
  "a type parameter is narrower": ["Stream.take", "T extends Uint8Array", "$&<ArrayBuffer>"],
  "a parameter is narrower": ["Stream.skip", "number | bigint", "number"],
  "a parameter is removed": ["Stream.skip", ", exact?: boolean", ""],
  "a parameter became required": ["Stream.skip", "exact?: boolean", "exact: boolean | undefined"],
  "a required parameter is new": ["Stream.flip", "flip()", "flip(times: number)"],
  "a result is wider": ["decode", "Options): string", "$& | null"],
  "a result is no longer `this`": ["Stream.flip", FLIP, "flip(): Stream;"],
  "a callback gets a wider argument": ["Stream.each", "line: string", "$& | null"],
  "a field became read-only": ["Stream.order", "order", "readonly order"],
  "a setter is removed": ["Stream.position", "set position(position: number);", ""],
  "a getter is wider": ["Stream.position", "position(): number", "$& | null"],
  "a static method is removed": ["Base.from", "static from", "from"],
  "an inherited static is hidden": ["Stream.from", FLIP, "$& static from(input: Reader): Base;"],
  "a base class is dropped": ["Stream", "Stream extends Base", "Stream"],
  "a constructor needs more": ["Sum.constructor", "seed?", "seed"],
  "a constructor became private": ["Sum.constructor", "constructor(seed", "private $&"],
  "an abstract class's constructor needs more": ["Base.constructor", "(options?", "(options"],
  "an inherited constructor is replaced": ["Stream.constructor", FLIP, "$& constructor(a: 1);"],
  "a class became abstract": ["Sum.constructor", "class Sum", "abstract $&"],
  "an abstract member is new": ["Base", "close(): void;", "$& protected abstract more(): void;"],
  "a hook is removed": ["Base.fill", "protected fill", "protected other"],
  "a hook became private": ["Base.fill", "protected fill", "private fill"],
  "a hook became public": ["Base.fill", "protected fill", "fill"],
  "a hook gets a wider argument": ["Base.fill", "fill(target: Uint8Array", "$& | string"],
  "a hook needs another argument": ["Base.fill", "fill(target: Uint8Array", "$&, more: 1"],
  "a hook must give less": ["Base.fill", "number | null;\n}", "number;\n}"],
  "a protected field is removed": ["Base.source", "readonly source", "readonly other"],
  "an interface has a new required member": ["Reader", "Reader {", "$& close(): void;"],
  "an interface's method gets more": ["Reader.read", "read(target: Uint8Array", "$& | string"],
  "an interface's method gives more": ["Reader.read", "null; }", "null | string; }"],
  "an option is removed": ["Options", "size?: number;", ""],
  "an inherited option is removed": ["Options", " extends Shared", ""],
  "an option became required": ["Options", "size?", "size"],
  "an option is narrower": ["Options", '"r" | "w"', '"r"'],
  "an inline option is removed": ["Stream.all", "; fatal?: boolean", ""],
  "a call takes fewer options": ["decode", "Options): string", "Shared): string"],
  "an alias is narrower": ["Input", "Reader | string", "Reader"],
  "an alias that is given out is wider": ["Stream.kind", '"a" | "b"', '$& | "c"'],
  "what the library makes lost a member": ["ZipEntry", "readonly name: string;", ""],
  "what the library makes is wider": ["ZipEntry", "string | number", "$& | null"],
  "a type parameter has no default": ["Sum", "class Sum", "$&<T>"],
  "a type parameter lost its default": ["Box", "T = unknown", "T"],
};

for (const [name, edits] of Object.entries(GROWTH)) {
  test(`accepts ${name}`, () => assert.deepEqual(breaksAfter(...edits), []));
}

for (const [name, [subject, ...edits]] of Object.entries(BREAKS)) {
  test(`refuses when ${name}`, () => {
    const subjects = breaksAfter(...edits);
    assert.ok(subjects.includes(subject), `${subject} is not among [${subjects}]`);
  });
}

test("finds a break in the real modules, and a lost entry point", () => {
  const read = (name) => readFileSync(join(ROOT, "tests/released/0.1.0/api", name), "utf8");
  const more = 'declare module "@millrace/gone" { export const gone = 1; }';
  const released = read("bytes.api").replace("flip(): this;", "$& flop(): this;");
  assert.deepEqual(findBreaks([released, more], WORKSPACE).map(({ subject }) => subject), [
    "@millrace/bytes: ByteBuffer.flop",
    "@millrace/gone: gone",
  ]);
});
