import type { ClassExpression, Program as Tree } from "acorn";
import { ancestor } from "acorn-walk";
import { splitLines } from "../support/text-file";
import type { Patch } from "./patch";

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*/u;

/**
 * The bundler calls a class `_Grid` if it mentions itself, and `Grid2` if another file has a `Grid`. This gives such a
 * class its own name again, which `console.log` and `constructor.name` show.
 */
export function restoreClassNames(tree: Tree, patch: Patch, texts: ReadonlyMap<string, string>): void {
  ancestor(tree, {
    ClassExpression(node, _, path) {
      const holder = path[path.length - 2];
      const id = node.id ?? (holder.type === "VariableDeclarator" ? holder.id : null);
      if (id?.type !== "Identifier" || !/^_|\d$/.test(id.name) || definesName(node)) return;
      const origin = patch.origin(id.start);
      const line = origin && splitLines(texts.get(origin.file) ?? "")[origin.line - 1];
      const name = line && IDENTIFIER.exec(line.slice(origin.column - 1))?.[0];
      if (!name || name === id.name || !id.name.includes(name.replace(/\d+$/, ""))) return;
      const inside = node.body.start + 1;
      // The program may have an `Object` of its own.
      patch.replace(inside, inside, `static { ({}).constructor.defineProperty(this, "name", { value: "${name}" }); }`);
    },
  });
}

function definesName({ body }: ClassExpression): boolean {
  return body.body.some(
    (member) => member.type !== "StaticBlock" && member.static && "name" in member.key && member.key.name === "name",
  );
}
