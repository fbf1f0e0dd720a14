// Findings name things as the program's language does. A check writes a call as {MPI_Sendrecv} and a constant bare, as in "3 INT".
import { BASIC_NAMES, PAIR_TYPES } from "../trace/basic-types";
import type { Language } from "../trace/header";

/** Help, or where the languages need different sentences, TypeScript's and the others'. */
export type Advice = string | { typescript: string; python?: string; other: string };

export const PAIR_PYTHON_CALLS =
  "pair the lowercase calls, which send pickled objects, only with each other, and the capitalised ones likewise.";

/** The names that do not follow from the standard's by rule. */
const TYPESCRIPT_NAMES: Readonly<Record<string, string>> = {
  MPI_Waitall: "waitAll",
  MPI_Startall: "startAll",
  MPI_Mrecv: "recv",
};
const PYTHON_NAMES: Readonly<Record<string, string>> = {
  MPI_Waitall: "MPI.Request.Waitall",
  MPI_Startall: "MPI.Prequest.Startall",
  MPI_Mrecv: "Recv",
  MPI_Cart_create: "Create_cart",
  MPI_Buffer_attach: "MPI.Attach_buffer",
  MPI_Buffer_detach: "MPI.Detach_buffer",
  MPI_Init: "MPI.Init",
  MPI_Init_thread: "MPI.Init_thread",
  MPI_Finalize: "MPI.Finalize",
};

const CONSTANTS = [
  ...BASIC_NAMES.filter((name) => name !== "VALUE" && name !== "UNKNOWN"),
  ...Object.keys(PAIR_TYPES),
  ...[
    "COMM_WORLD",
    "COMM_SELF",
    "PROC_NULL",
    "IN_PLACE",
    "ROOT",
    "ANY_SOURCE",
    "ANY_TAG",
    "BOTTOM",
    "NO_OP",
    "REPLACE",
    "BSEND_OVERHEAD",
  ],
];
/** What stands between backticks is the program's own text, and is matched only to be skipped. */
const CONSTANT = new RegExp(`\`[^\`]*\`|(?<![\\w./])(${CONSTANTS.join("|")})(?![\\w/]|\\.\\w)`, "g");

export function inLanguage(advice: Advice, language: Language): string {
  const hasOwnText = language === "typescript" || language === "python";
  const text = typeof advice === "string" ? advice : (advice[hasOwnText ? language : "other"] ?? advice.other);
  const spelled = text.replace(/\{(MPI_\w+)\}/g, (_, call: string) => callName(call, language));
  if (language === "typescript") return spelled;
  const prefix = language === "python" ? "MPI." : "MPI_";
  return spelled.replace(CONSTANT, (match, constant?: string) => (constant ? prefix + constant : match));
}

function callName(call: string, language: Language): string {
  if (language !== "typescript" && language !== "python") return call;
  const mode = /^MPI_MODE_(\w+)/.exec(call)?.[1];
  if (mode) return language === "python" ? `MPI.MODE_${mode}` : `"${mode.toLowerCase()}"`;
  const method = call.replace(/^MPI_((Comm|Type|Win|File|Group|Op|Request)_)?/, "").toLowerCase();
  if (language === "python") return `${PYTHON_NAMES[call] ?? method[0].toUpperCase() + method.slice(1)}()`;
  return `${TYPESCRIPT_NAMES[call] ?? method.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())}()`;
}
