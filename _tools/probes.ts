/**
 * Turns a release's api/*.api into a program that uses each declaration in every way that a user
 * could. It calls each signature, reads and sets each property, extends each class, overrides each
 * hook and implements each interface. The program is only ever type-checked.
 *
 * In it, a class's name means today's class. The name of an interface or a type alias means the
 * released one, as that is what a released program's values look like; `Today_` goes before today's.
 */
import { ts } from "./typescript.ts";

/** A piece of the program, and the declaration that is broken if it does not compile. */
export interface Probe {
  subject: string;
  code: string;
}

/** Users receive these and never make them, so they may gain required members. */
const MADE_BY_LIBRARY = new Set(["ByteCounts", "ExtraData", "ObjectParts", "Token", "ZipEntry"]);

type Member = ts.ClassElement | ts.TypeElement;
type Generic = { typeParameters?: readonly ts.TypeParameterDeclaration[] };
type Classes = ReadonlyMap<string, ts.ClassDeclaration>;

const { Abstract, Private, Protected, Readonly, Static } = ts.ModifierFlags;

const has = (node: ts.Declaration, flags: number) => !!(ts.getCombinedModifierFlags(node) & flags);
const angled = (items: string[]) => items.length > 0 ? `<${items.join(", ")}>` : "";
const typeParameters = (node: Generic) => node.typeParameters?.map((each) => each.getText()) ?? [];
const typeArguments = (node: Generic) => node.typeParameters?.map((each) => each.name.text) ?? [];

/** `.name`, or `[Symbol.iterator]`. */
function access({ name }: Member): string {
  if (!name) return "";
  if (ts.isIdentifier(name)) return `.${name.text}`;
  return ts.isComputedPropertyName(name) ? name.getText() : `[${name.getText()}]`;
}

/** The text of a type, with the type `this` spelled as `self`. */
function typeText(type: ts.TypeNode | undefined, self = "this"): string {
  return type?.getText().replace(/\bthis\b(?!:)/g, self) ?? "void";
}

/** A signature's parameters, under plain names, since a released one may be a pattern. */
function parametersOf(node: ts.SignatureDeclarationBase, self?: string) {
  const names = node.parameters.map((each, i) => `${each.dotDotDotToken ? "..." : ""}p${i}`);
  const declared = node.parameters
    .map((each, i) => `${names[i]}${each.questionToken ? "?" : ""}: ${typeText(each.type, self)}`);
  const required = names.filter((_, i) => !node.parameters[i]!.questionToken);
  return { declared: declared.join(", "), all: names.join(", "), required: required.join(", ") };
}

/** Calls `callee` with all of a released signature's arguments, and with the fewest. */
function call(callee: string, node: ts.SignatureDeclarationBase, self?: string): string {
  const { declared, all, required } = parametersOf(node, self);
  const target = callee + angled(typeArguments(node));
  return `(${angled(typeParameters(node))}(${declared}): ${typeText(node.type, self)} =>
    Math.random() ? ${target}(${all}) : ${target}(${required}));`;
}

/** Uses a member of `owner` as a caller would. */
function use(owner: string, member: Member, self?: string): string {
  const target = owner + access(member);
  if (ts.isSetAccessor(member)) {
    return `((value: ${typeText(member.parameters[0]!.type, self)}) => ${target} = value);`;
  }
  if (ts.isGetAccessor(member)) return `((): ${typeText(member.type, self)} => ${target});`;
  if (ts.isPropertyDeclaration(member)) {
    const type = `(${typeText(member.type, self)})${member.questionToken ? " | undefined" : ""}`;
    const set = has(member, Readonly) ? "" : `((value: ${type}) => ${target} = value);`;
    return `{ const value: ${type} = ${target}; } ${set}`;
  }
  const method = member as ts.MethodSignature;
  return call(target + (method.questionToken ? "!" : ""), method, self);
}

/**
 * Offers a user's version of a method where today's is called. A method may override one that takes
 * wider parameters, so the two are compared as functions, for which the compiler is strict.
 */
function implement(target: string, node: ts.SignatureDeclarationBase): string {
  const { declared } = parametersOf(node);
  return `{
    const today = ${target}!;
    ((own: ${angled(typeParameters(node))}(${declared}) => ${typeText(node.type)}):
      (...args: Parameters<typeof today>) => ReturnType<typeof today> => own);
  }`;
}

const isOverloaded = (member: Member, all: readonly Member[]) =>
  all.some((other) => other !== member && access(other) === access(member));

/** A released class, and then each released class that it extends. */
function lineageOf(node: ts.ClassDeclaration | undefined, classes: Classes): ts.ClassDeclaration[] {
  if (!node) return [];
  const clause = node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  return [node, ...lineageOf(classes.get(clause?.types[0]?.expression.getText() ?? ""), classes)];
}

function* probeClass(node: ts.ClassDeclaration, classes: Classes): Generator<[string, string]> {
  const name = node.name!.text;
  const type = name + angled(typeArguments(node));
  const generic = (code: string) => `(${angled(typeParameters(node))}() => { ${code} });`;
  const subclass = (body: string) => generic(`abstract class Own extends ${type} { ${body} }`);
  const lineage = lineageOf(node, classes);
  const constructors = lineage.map(({ members }) => members.filter(ts.isConstructorDeclaration))
    .find((found) => found.length > 0) ?? [undefined];
  const isFinal = constructors.some((each) => each && has(each, Private));

  for (const parent of node.heritageClauses?.flatMap(({ types }) => [...types]) ?? []) {
    yield ["", generic(`((self: ${type}): ${parent.getText()} => self);`)];
  }
  for (const each of isFinal ? [] : constructors) {
    const { declared = "", all = "", required = "" } = each ? parametersOf(each) : {};
    for (const args of new Set([all, required])) {
      const isDirect = !has(node, Abstract) && !(each && has(each, Protected));
      const code = isDirect
        ? generic(`((${declared}) => new ${type}(${args}));`)
        : subclass(`constructor(${declared}) { super(${args}); }`);
      yield [".constructor", code];
    }
  }
  if (!isFinal) {
    // A user's subclass has only the members that were abstract then.
    const members = lineage.flatMap(({ members }) => [...members]);
    const owed = members.filter((member) => has(member, Abstract))
      .map((member) => member.getText().replace("abstract ", ""));
    const own = `declare class Own${angled(typeParameters(node))} extends ${type}`;
    yield ["", `namespace Extends${name} { ${own} { ${owed.join(" ")} } }`];
  }

  // The probes of the parents above cover inherited instance members, but not static ones.
  const statics = lineage.flatMap(({ members }) => members.filter((each) => has(each, Static)));
  const inherited = statics.filter((member) =>
    member.parent !== node &&
    statics.find((first) => access(first) === access(member))!.parent === member.parent
  );
  for (const member of [...node.members, ...inherited]) {
    if (ts.isConstructorDeclaration(member)) continue;
    if (!has(member, Protected)) {
      const code = has(member, Static)
        ? use(name, member)
        : generic(`(<Self extends ${type}>(self: Self) => { ${use("self", member, "Self")} });`);
      yield [access(member), code];
    } else if (!isFinal) {
      const prefix = has(member, Static) ? "static" : "";
      yield [access(member), subclass(`${prefix} probe() { ${use("this", member)} }`)];
      if (!ts.isMethodDeclaration(member) || isOverloaded(member, node.members)) continue;
      const override = member.getText().replace("abstract ", "").replace(/;$/, " { throw 0; }");
      const strict = `${prefix} probe() { ${implement(`this${access(member)}`, member)} }`;
      yield [access(member), subclass(override) + subclass(strict)];
    }
  }
}

function* probeType(
  node: ts.InterfaceDeclaration | ts.TypeAliasDeclaration,
): Generator<[string, string]> {
  const name = node.name.text;
  const isReceived = MADE_BY_LIBRARY.has(name);
  const ownName = isReceived ? `Released_${name}` : name;
  const [released, today] = [ownName, `Today_${name}`].map((n) => n + angled(typeArguments(node)));
  const generic = (code: string) => `(${angled(typeParameters(node))}() => { ${code} });`;
  yield ["", node.getText().replace(/^export (\w+) \w+/, `$1 ${ownName}`)];
  const [from, to] = isReceived ? [today, released] : [released, today];
  yield ["", generic(`((value: ${from}): ${to} => value);`)];
  if (!ts.isInterfaceDeclaration(node)) return;
  yield ["", generic(`((key: keyof ${released}): keyof ${today} => key);`)];
  for (const method of node.members.filter(ts.isMethodSignature)) {
    const isOwn = !isReceived && !isOverloaded(method, node.members);
    // A program names `Source` rather than listing its members, so it accepts today's wider one.
    const called = use("self", method).replace(/\bSource\b/g, "Today_Source");
    const code = called + (isOwn ? implement(`self${access(method)}`, method) : "");
    const inScope = `(function <Self extends ${today}>(self: Self) { ${code} });`;
    yield [access(method), generic(inScope.replace(/\bthis\b(?!:)/g, "Self"))];
  }
}

/** Names a generic type with only the arguments that it had to be given. */
function withDefaults(today: string, node: Generic): string {
  const required = { typeParameters: node.typeParameters?.filter((each) => !each.default) };
  const type = today + angled(typeArguments(required));
  return `(${angled(typeParameters(required))}(value: ${type}) => value);`;
}

/** Gives the probes for the texts of a release's .api files. Joined, they are one module. */
export function probesOf(texts: string[]): Probe[] {
  const file = ts.createSourceFile("api.d.ts", texts.join("\n"), ts.ScriptTarget.ESNext, true);
  const exported = file.statements.filter(ts.isModuleDeclaration).flatMap(({ name, body }) =>
    (body as ts.ModuleBlock).statements.map((node) => ({ specifier: name.text, node }))
  );
  const classes = new Map(
    exported.map(({ node }) => node).filter(ts.isClassDeclaration).map((n) => [n.name!.text, n]),
  );
  return exported.flatMap(({ specifier, node }, index) => {
    const probes: Probe[] = [];
    const add = (name: string, code: string) =>
      probes.push({ subject: `${specifier}: ${name}`, code });
    const load = (name: string, as: string) =>
      add(name, `import { ${name} as ${as} } from "${specifier}";`);
    const alias = `export${index}`;

    if (ts.isClassDeclaration(node)) {
      const name = node.name!.text;
      load(name, name);
      add(name, withDefaults(name, node) + `((value: unknown) => value instanceof ${name});`);
      for (const [member, code] of probeClass(node, classes)) add(name + member, code);
    } else if (ts.isInterfaceDeclaration(node) && classes.has(node.name.text)) {
      // It adds members to the class of its name.
      const self = `(self: ${node.name.text})`;
      for (const parent of node.heritageClauses?.flatMap(({ types }) => [...types]) ?? []) {
        add(node.name.text, `(${self}: ${parent.getText()} => self);`);
      }
      for (const member of node.members) {
        add(node.name.text + access(member), `(${self} => { ${use("self", member)} });`);
      }
    } else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) {
      const name = node.name.text;
      load(name, `Today_${name}`);
      if (MADE_BY_LIBRARY.has(name)) load(name, name);
      add(name, withDefaults(`Today_${name}`, node));
      for (const [member, code] of probeType(node)) add(name + member, code);
    } else if (ts.isFunctionDeclaration(node)) {
      load(node.name!.text, alias);
      add(node.name!.text, call(alias, node));
    } else if (ts.isVariableStatement(node)) {
      const { name, type, initializer } = node.declarationList.declarations[0]!;
      load(name.getText(), alias);
      add(name.getText(), `((): ${(type ?? initializer)!.getText()} => ${alias});`);
    } else if (ts.isExportDeclaration(node)) {
      const { name, propertyName = name } = (node.exportClause as ts.NamedExports).elements[0]!;
      const original = propertyName.text;
      load(name.text, alias);
      if (classes.has(original)) add(name.text, `((): typeof ${original} => ${alias});`);
    } else throw new Error(`Cannot probe ${node.getText()}: that kind of declaration is not known`);
    return probes;
  });
}
