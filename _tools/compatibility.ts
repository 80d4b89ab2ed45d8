/** Finds the changes to a public surface that would break a program written for a release. */
import { join } from "node:path";
import { probesOf } from "./probes.ts";
import { createProgram, type Project, ts } from "./typescript.ts";
import { ROOT } from "./workspace.ts";

/** A released declaration that is no longer offered as it was. */
export interface Break {
  /** Such as `@millrace/bytes: ByteList.append`. */
  subject: string;
  reason: string;
}

const PROBES = join(ROOT, "probes.ts");

/** What users see of each source file: its declarations, less those marked as internal. */
function declarationsOf(program: ts.Program): Map<string, string> {
  const texts = new Map<string, string>();
  const { emitSkipped, diagnostics } = program.emit(
    undefined,
    (_path, text, _mark, _onError, sources) => void texts.set(sources![0]!.fileName, text),
  );
  if (emitSkipped) throw new Error(`Cannot emit declarations: ${diagnostics.map(textOf)}`);
  return texts;
}

const textOf = ({ messageText }: ts.Diagnostic) =>
  ts.flattenDiagnosticMessageText(messageText, "\n");

/**
 * Finds the options that a call no longer takes. The compiler lets a variable have more properties
 * than a parameter names, but it would refuse them in the object literal of a real program.
 */
function* lostOptions(node: ts.Node, checker: ts.TypeChecker): Generator<[number, string]> {
  const propertiesOf = (type: ts.Type) =>
    (type.isUnion() ? type.types : [type]).flatMap((each) => each.getProperties());
  const isCall = ts.isCallExpression(node) || ts.isNewExpression(node);
  for (const argument of isCall ? node.arguments ?? [] : []) {
    const parameter = checker.getContextualType(argument);
    if (!parameter || parameter.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) continue;
    const taken = new Set(propertiesOf(parameter).map(({ name }) => name));
    for (const { name, flags } of propertiesOf(checker.getTypeAtLocation(argument))) {
      if (flags & ts.SymbolFlags.Optional && !taken.has(name)) {
        yield [argument.getStart(), `The option '${name}' is no longer taken.`];
      }
    }
  }
  for (const child of node.getChildren()) yield* lostOptions(child, checker);
}

/** Compares the texts of a release's .api files with today's entry points. */
export function findBreaks(
  released: string[],
  today: Project,
): Break[] {
  const probes = probesOf(released);
  const texts = declarationsOf(createProgram(today));
  texts.set(PROBES, probes.map(({ code }) => `${code}\n`).join(""));
  const program = createProgram({ ...today, texts }, [PROBES]);
  const file = program.getSourceFile(PROBES)!;
  const [malformed] = program.getSyntacticDiagnostics(file);
  if (malformed) {
    const near = file.text.slice(malformed.start).split("\n", 1);
    throw new Error(`Cannot parse a probe at "${near}": ${textOf(malformed)}`);
  }
  const faults = program.getSemanticDiagnostics(file)
    .map((diagnostic): [number, string] => [diagnostic.start!, textOf(diagnostic)])
    .concat([...lostOptions(file, program.getTypeChecker())]);

  const reasons = new Map<string, string>();
  for (let [offset, reason] of faults) {
    const { subject } = probes.find(({ code }) => (offset -= code.length + 1) < 0)!;
    if (!reasons.has(subject)) reasons.set(subject, reason);
  }
  return [...reasons].map(([subject, reason]) => ({ subject, reason }));
}
