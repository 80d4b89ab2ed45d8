/** The project's own lint rules, which `deno lint` loads. */

/** The public fields of `InputBuffer` and `OutputBuffer`. */
const FIELDS = new Set(["bytes", "view", "pos", "end", "limit", "base", "size", "pin"]);

const SOURCE = /(^|\/)(streams|data)\/(?!.*_test\.ts$)/;
const BUFFERS = /streams\/core\/\w+\/_(input_storage|input_buffer|output_buffer)\.ts$/;
const DATA_STREAMS = /(^|\/)data\/(input|output)_stream\.ts$/;

/** The members that are set by assigning to `target`, which may be a pattern. */
function membersOf(target: Deno.lint.Node | null): Deno.lint.MemberExpression[] {
  switch (target?.type) {
    case "MemberExpression":
      return [target];
    case "ArrayPattern":
      return target.elements.flatMap(membersOf);
    case "ObjectPattern":
      return target.properties.flatMap((each) => membersOf("value" in each ? each.value : each));
    case "AssignmentPattern":
      return membersOf(target.left);
    case "RestElement":
      return membersOf(target.argument);
    case "TSNonNullExpression":
      return membersOf(target.expression);
    default:
      return [];
  }
}

function nameOf({ property, computed }: Deno.lint.MemberExpression): unknown {
  if (property.type === "Literal") return property.value;
  return !computed && property.type === "Identifier" ? property.name : undefined;
}

/** A rule cannot see types, so it takes any field with such a name for a buffer's, except on `this`. */
const bufferFields: Deno.lint.Rule = {
  create(context) {
    const { filename } = context;
    if (!SOURCE.test(filename) || BUFFERS.test(filename)) return {};
    const check = (target: Deno.lint.Node) => {
      for (const node of membersOf(target)) {
        const name = nameOf(node);
        if (node.object.type === "ThisExpression" || !FIELDS.has(name as string)) continue;
        if (name === "pos" && DATA_STREAMS.test(filename)) continue;
        context.report({
          node,
          message: `Only a buffer may set its \`${name}\`: call its methods`,
        });
      }
    };
    return {
      AssignmentExpression: (node) => check(node.left),
      UpdateExpression: (node) => check(node.argument),
    };
  },
};

const plugin: Deno.lint.Plugin = { name: "millrace", rules: { "buffer-fields": bufferFields } };
export default plugin;
