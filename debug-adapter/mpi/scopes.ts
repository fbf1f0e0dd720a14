// The MPI scopes of every frame, and the sidebar's trees.
import { filesOf } from "../../runtime/analysis/files/queries";
import { typeMapOf } from "../../runtime/analysis/model/datatypes";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Datatype } from "../../runtime/analysis/model/types";
import { formatBytes, plural } from "../../runtime/analysis/text";
import { windowsOf } from "../../runtime/analysis/windows/queries";
import type { Value } from "../debuggee";
import type { ClientPaths } from "../paths";
import type { TreeNode } from "../protocol";
import { RequestError } from "../request-error";
import { communicatorTree, groupRow, viewRow } from "./communicators";
import { messageTree, pendingRows, requestRow, requestRows } from "./messages";
import { callRow, MAX_ROWS, row, rows } from "./nodes";
import { fileRow, windowRow } from "./windows";

const SCOPES: Record<string, (snapshot: Snapshot, rank: number) => TreeNode[]> = {
  Communicators: (snapshot, rank) =>
    rows(
      snapshot.objectsOf(rank).filter((object) => object.kind === "communicator"),
      (view) => viewRow(snapshot, view),
    ),
  Groups: (snapshot, rank) =>
    rows(
      snapshot.objectsOf(rank).filter((object) => object.kind === "group"),
      groupRow,
    ),
  "Pending messages": pendingRows,
  Requests: requestRows,
  Datatypes: (snapshot, rank) => {
    const types = snapshot.objectsOf(rank).filter((object) => object.kind === "datatype");
    return rows(
      types.filter(({ owned }) => owned),
      (type, index) => datatypeRow(snapshot, type, index),
    );
  },
  Windows: (snapshot, rank) => rows(windowsOf(snapshot, rank), windowRow),
  Files: (snapshot, rank) => rows(filesOf(snapshot, rank), fileRow),
};

/** Each looks at the job when it is opened: other ranks may have moved since this one stopped. */
export function mpiScopes(now: () => Snapshot, rank: number): Value[] {
  return Object.entries(SCOPES).map(([name, rowsOf]) => ({
    name,
    text: "",
    children: async () => valuesOf(rowsOf(now(), rank)),
  }));
}

/** What a variable that holds the rank's handle of this number shows. Null if there is no such object. */
export function objectValue(snapshot: Snapshot, rank: number, handle: number): Pick<Value, "text" | "children"> | null {
  const object = snapshot.objectsOf(rank).find((each) => each.handle === handle);
  if (!object) return null;
  const shown = (node: TreeNode | undefined, prefix = ""): Pick<Value, "text" | "children"> | null =>
    node ? { children: valuesOf([node])[0].children, text: prefix + node.description } : null;
  switch (object.kind) {
    case "communicator": {
      const node = viewRow(snapshot, object);
      return shown(node, `${node.label}: `);
    }
    case "group":
      return shown(groupRow(object, 0), "group: ");
    case "datatype":
      return shown(datatypeRow(snapshot, object, 0));
    case "window":
      return shown(
        windowsOf(snapshot, rank)
          .filter(({ comm }) => comm === object.comm)
          .map(windowRow)[0],
        "window: ",
      );
    case "file":
      return shown(
        filesOf(snapshot, rank)
          .filter(({ comm }) => comm === object.comm)
          .map(fileRow)[0],
        "file: ",
      );
    default:
      return { text: object.description };
  }
}

/** The same for a request. A library may give several of them one handle. */
export function requestValue(
  snapshot: Snapshot,
  rank: number,
  ops: readonly number[],
): Pick<Value, "text" | "children"> | null {
  const { operations } = snapshot.model.laneOf(rank);
  const nodes = ops.flatMap((op) => operations.get(op) ?? []).map((operation) => requestRow(snapshot, operation, rank));
  if (nodes.length === 0) return null;
  const children = nodes.length > 1 ? nodes : (nodes[0].children ?? []);
  const text = nodes.length > 1 ? `one of ${nodes.length} requests` : `${nodes[0].label}: ${nodes[0].description}`;
  return { text, children: async () => valuesOf(children) };
}

export function sidebarTree(snapshot: Snapshot, view: string, paths: ClientPaths): TreeNode[] {
  if (view !== "communicators" && view !== "messages") throw new RequestError(`There is no tree "${view}".`);
  const forClient = (node: TreeNode): TreeNode => ({
    ...node,
    site: node.site && paths.site(node.site),
    children: node.children?.map(forClient),
  });
  return (view === "messages" ? messageTree(snapshot) : communicatorTree(snapshot)).map(forClient);
}

function datatypeRow(snapshot: Snapshot, type: Datatype, index: number): TreeNode {
  const { name, description, size, lb, extent, trueLb, trueExtent, elements, madeBy, committedBy } = type;
  const map = typeMapOf(type, MAX_ROWS);
  const pairs = map.slice(0, 16).map(({ basic, byteOffset }) => `(${basic}, ${byteOffset})`);
  const isCommitted = snapshot.has(committedBy);
  return row(name || `datatype ${index + 1}`, `${description}${isCommitted ? "" : ", not committed"}`, [
    row("size", `${formatBytes(size)} in ${plural(elements, "element")}`),
    row("lower bound", lb),
    row("extent", extent),
    row("true lower bound", trueLb),
    row("true extent", trueExtent),
    row(
      "type map",
      `{${pairs.join(", ")}${elements > pairs.length ? ", …" : ""}}`,
      rows(map, ({ basic, byteOffset }, at) => row(String(at), `${basic} at byte ${byteOffset}`), elements),
    ),
    ...callRow("created by", madeBy),
    ...callRow("committed by", isCommitted ? committedBy : null),
  ]);
}

/** DAP wants the names in one list to differ. */
function valuesOf(nodes: readonly TreeNode[]): Value[] {
  const seen = new Map<string, number>();
  return nodes.map(({ label, description, children }) => {
    const count = (seen.get(label) ?? 0) + 1;
    seen.set(label, count);
    const name = count > 1 ? `${label} (${count})` : label;
    return { name, text: description, children: children?.length ? async () => valuesOf(children) : undefined };
  });
}
