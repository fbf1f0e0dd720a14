// Questions about single nodes of the compiled program's syntax tree.
import type { AnyNode, Class, Node, Pattern } from "acorn";

export function identifiersOf(pattern: Pattern | null | undefined): (Node & { name: string })[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "ArrayPattern":
      return pattern.elements.flatMap(identifiersOf);
    case "ObjectPattern":
      return pattern.properties.flatMap((entry) => identifiersOf(entry.type === "Property" ? entry.value : entry));
    case "AssignmentPattern":
      return identifiersOf(pattern.left);
    case "RestElement":
      return identifiersOf(pattern.argument);
    default:
      return [];
  }
}

export function hasStatics({ body }: Class): boolean {
  return body.body.some((member) => member.type !== "StaticBlock" && member.static);
}

/** The bundler turns a module of a CommonJS package into `__commonJS({ "main.ts"() { … } })`, or `__esm`. */
export function isModuleWrapper(node: AnyNode | undefined): boolean {
  return (
    node?.type === "CallExpression" && node.callee.type === "Identifier" && /^__(commonJS|esm)$/.test(node.callee.name)
  );
}

/** The compiled names of the function at the end of `path`: "area", and for a method also "Grid.area". */
export function namesOf(path: readonly AnyNode[]): string[] {
  const [node, parent] = [path[path.length - 1], path[path.length - 2]];
  const own = nameOf(node, parent);
  if (own === undefined) return [];
  const at = path.findLastIndex(({ type }) => /^Class(Expression|Declaration)$|^ObjectExpression$/.test(type));
  const owner = "key" in parent && at > 0 ? nameOf(path[at], path[at - 1]) : undefined;
  if (owner === undefined) return [own];
  return [own === "constructor" ? owner : own, `${owner}.${own}`];
}

/** The variable that this declaration or assignment sets. */
export function variableOf(node: AnyNode): string | undefined {
  const target = node.type === "VariableDeclarator" ? node.id : node.type === "AssignmentExpression" ? node.left : null;
  return target?.type === "Identifier" ? target.name : undefined;
}

function nameOf(node: AnyNode, parent: AnyNode): string | undefined {
  const named = (node as { id?: AnyNode }).id ?? (parent as { key?: AnyNode }).key;
  if (named?.type === "PrivateIdentifier") return `#${named.name}`;
  return named?.type === "Identifier" ? named.name : variableOf(parent);
}
