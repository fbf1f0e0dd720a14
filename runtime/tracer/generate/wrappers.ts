// Writes the C wrapper of every call that an installed mpi.h declares.
import { isLocalCall, isTracedCall, type KnownCall, knownCall } from "../call-names";
import type { CallSpec } from "../calls";
import { CONSTANT_NAMES, PREDEFINED_HANDLES, PREDEFINED_TYPES } from "../constants";
import { type Parameter, type Prototype, prototypesIn } from "./prototypes";

/** The source to preprocess for `wrapperSources`. Open MPI declares its extensions apart. */
export const INCLUDES =
  "#include <mpi.h>\n#if defined OPEN_MPI && __has_include(<mpi-ext.h>)\n#include <mpi-ext.h>\n#endif\n";

const CALLER = "__builtin_extract_return_addr(__builtin_return_address(0)), __builtin_frame_address(0)";

/** The calls that can take less time than recording them does. Optimising all wrappers would double the first run. */
const OPTIMISED = /^MPI_(Send|Recv)$/;

/** `header` is the preprocessed INCLUDES, with its macros kept. The `optimised` part is to follow the core's source. */
export function wrapperSources(header: string): { optimised: string; others: string } {
  const prototypes = prototypesIn(header);
  const wrappers = prototypes.map((prototype, id) => {
    const { name, returns } = prototype;
    const converts = /^MPI_(Comm|Type|Request|Group|Op|Win|File)_c2f$/.exec(name);
    if (converts) return passThrough(prototype, id, `note_fortran_handle("${converts[1]}", NUMBER(_0), real_);`, true);
    if (/^MPI_(Comm|Type|Request|Group)_f2c$/.test(name)) {
      return passThrough(prototype, id, `outside_lifetime(&call, ${CALLER});`);
    }
    return returns === "int" && isTracedCall(name) ? wrapper(prototype, id) : "";
  });
  // A library makes a constant that it has dropped into a macro that does not compile.
  const has = (name: string): boolean =>
    new RegExp(`^#define MPI_${name} (?!.*(REMOVED|_Static_assert))|^[^#\\n]*\\bMPI_${name}\\b`, "m").test(header);
  const constants = CONSTANT_NAMES.filter(has).map((name) => `put_text(t, "${name}"); put(t, NUMBER(MPI_${name}));`);
  const types = PREDEFINED_TYPES.filter(has).map((name) => `learn_type(MPI_${name}, true);`);
  const converted = Object.entries(PREDEFINED_HANDLES).flatMap(([kind, names]) =>
    names.filter(has).map((name) => `(void)PMPI_${kind}_c2f(MPI_${name});`),
  );
  const isOptimised = (id: number): boolean => OPTIMISED.test(prototypes[id].name);
  const others = [
    `#include "tracer.h"\n${INCLUDES}`,
    `void put_constants(struct thread *t) ${block(constants)}`,
    `void learn_predefined_types(void) ${block(types)}`,
    ...wrappers.filter((_, id) => !isOptimised(id)),
    `void note_fortran_constants(void) ${block(converted)}`,
  ];
  return { optimised: wrappers.filter((_, id) => isOptimised(id)).join("\n"), others: others.join("\n") };
}

function block(statements: readonly (string | false | undefined)[]): string {
  return `{\n${statements.flatMap((statement) => (statement ? [`  ${statement}\n`] : [])).join("")}}\n`;
}

/** Open MPI's Fortran binding calls the PMPI name, so the wrapper takes both. It needs a frame to know its caller. */
function definition({ name, returns, parameters }: Prototype, names: string[], body: string): string {
  const list = parameters.map(({ type, suffix }, i) => `${type} ${names[i]}${suffix}`).join(", ") || "void";
  const alias = `EXPORTED __typeof__(${name}) P${name} __attribute__((alias("${name}")));`;
  const attributes = `EXPORTED ${OPTIMISED.test(name) ? "FLATTENED " : ""}NOT_INLINED`;
  return `#undef ${name}\n#undef P${name}\n${attributes} ${returns} ${name}(${list}) ${body}${alias}\n`;
}

function realCall({ name }: Prototype, names: string[]): string {
  return `((__typeof__(${name}) *)real_function(&call))(${names.join(", ")})`;
}

function passThrough(prototype: Prototype, id: number, statement: string, afterwards = false): string {
  const names = prototype.parameters.map((_, i) => `_${i}`);
  const call = `static struct call call = {.name = "${prototype.name}", .fields = ";", .id = ${id}};`;
  const real = `${prototype.returns} real_ = ${realCall(prototype, names)};`;
  return definition(
    prototype,
    names,
    block([call, ...(afterwards ? [real, statement] : [statement, real]), "return real_;"]),
  );
}

const ROLES: Readonly<Record<string, string>> = {
  MPI_Comm: "comm",
  MPI_Win: "win",
  MPI_File: "file",
  MPI_Datatype: "type",
  MPI_Group: "group",
  "MPI_Comm*": ">newcomm",
  "MPI_Datatype*": ">newtype",
  "MPI_Group*": ">newgroup",
  "MPI_Request*": ">request",
};

/** For a call outside the table: its first handle of each kind. */
function inferredSpec({ name, parameters }: Prototype): CallSpec {
  const roles = parameters.map(({ type, suffix }) => ROLES[type + suffix]);
  const words = roles.map((role, i) => (role && roles.indexOf(role) === i ? role : "_"));
  return { params: words.join(" "), local: isLocalCall(name) && !words.some((word) => word.startsWith(">")) };
}

interface Field {
  name: string;
  isResult: boolean;
  isText: boolean;
  length?: string;
  parameter: Parameter;
}

function wordsOf({ params }: CallSpec): string[] {
  return params.split(" ").filter((word) => word !== "");
}

function fieldOf(word: string, parameter: Parameter, position: number): Field {
  const [, mark, name, text, length] = /^(>?)(\w+)(\$?)(?:\[(.*)\])?$/.exec(word) as string[];
  return {
    name: name === "_" ? `_${position}` : name,
    isResult: mark === ">",
    isText: text === "$",
    length,
    parameter,
  };
}

/** The fields that it adds to a record, and the C that puts them. */
function recording({ name, isResult, isText, length, parameter }: Field): [fields: string, code: string] {
  if (name === "status") return ["statuses:list", `put_statuses(&f, status, ${length ?? 1});`];
  if (isText) return [`${name}:text`, `put_users_text(t, ${name});`];
  if (length) return [`${name}:list`, `put_array(t, ${name}, sizeof *${name}, ${length});`];
  switch (isResult && parameter.type) {
    case "MPI_Comm*":
      return ["newcomm members:list remote:list sources:list destinations:list", `put_comm(t, *${name});`];
    case "MPI_Group*":
      return ["newgroup members:list", `put_group(t, *${name});`];
    case "MPI_Datatype*":
      return ["parts:list", `put(t, 6); put_type(t, *${name});`];
    default:
      return [name, `put(t, NUMBER(*${name}));`];
  }
}

function wrapper(prototype: Prototype, id: number): string {
  const { name, parameters } = prototype;
  const row = knownCall(name);
  const known = row && wordsOf(row.spec).length === parameters.length ? row : null;
  const spec = known?.spec ?? inferredSpec(prototype);
  const all = wordsOf(spec).map((word, i) => fieldOf(word, parameters[i], i));
  const names = all.map((field) => field.name);
  const fields = all.filter((field) => !field.name.startsWith("_"));
  const numbers = fields.filter(({ isResult, isText, length }) => !isResult && !isText && !length);
  const status = fields.find((field) => field.name === "status");

  const given = fields.filter((field) => !field.isResult && !numbers.includes(field)).map(recording);
  if (numbers.length > 0) {
    const values = numbers.map((field) => `NUMBER(${field.name})`).join(", ");
    given.unshift([
      numbers.map((field) => `${field.name}:repeatable`).join(" "),
      `put_numbers(&f, ${numbers.length}, (int64_t[]){${values}});`,
    ]);
  }
  if (spec.sends) {
    const inPlace = names.includes("reduction") && names.includes("recvbuf");
    const sent = inPlace ? spec.sends.replace("sendbuf", "sendbuf == MPI_IN_PLACE ? recvbuf : sendbuf") : spec.sends;
    given.push(["preview:bytes", `put_preview(t, ${sent});`]);
  }
  if (spec.putBefore) given.push(spec.putBefore);
  const results = [
    ...fields.filter((field) => field.isResult).map(recording),
    ...(spec.putAfter ? [spec.putAfter] : []),
  ];
  const layout = [given, results].map((parts) => parts.map(([words]) => words).join(" ")).join(";");

  const synchronous = spec.synchronous && `"MPI_${spec.synchronous}${name.endsWith("_c") ? "_c" : ""}"`;
  const real = realCall(prototype, names);
  const direct = spec.via ? `${spec.via[0]} ? ${spec.via[1]}(&f, ${names.join(", ")}) : ${real}` : real;
  const synchronises = known?.family === "collective" && known.form === "blocking";
  const succeeded = status ? "delivered(&f)" : "code_ == MPI_SUCCESS";
  const afterwards = [spec.after, ...watching(name, spec, known, fields)].filter(Boolean).join(" ");
  const body = block([
    `static struct call call = {.name = "${name}", .fields = "${known ? "" : "?"}${layout}", .id = ${id},`,
    `  .flags = ${flagsOf(spec, known, !!status)}${synchronous ? `, .synchronous = ${synchronous}` : ""}};`,
    "struct frame f;",
    `if (!begin(&f, &call, ${spec.local || spec.found ? 0 : (spec.ops ?? 2)}, ${CALLER})) return ${real};`,
    "struct thread *t __attribute__((unused)) = f.thread;",
    ...given.map(([, code]) => code),
    "enter(&f);",
    status?.length
      ? "status = statuses_for(&f, status, status == MPI_STATUSES_IGNORE, count);"
      : status && "status = statuses_for(&f, status, status == MPI_STATUS_IGNORE, 1);",
    spec.before,
    watchesIncoming(spec, known) && `prepare_receive(&f, ${spec.receives}, ${known?.form === "persistent"});`,
    synchronises
      ? `int code_ = synchronise(comm);\n  if (code_ == MPI_SUCCESS) code_ = ${direct};`
      : `int code_ = ${direct};`,
    `if (!returned(&f, code_, ${spec.found ? `code_ != MPI_SUCCESS || (${spec.found})` : "true"})) return code_;`,
    afterwards && `if (${succeeded}) { ${afterwards} }`,
    "start_leave(&f);",
    results.length > 0 && `if (${succeeded}) { ${results.map(([, code]) => code).join(" ")} }`,
    "return leave(&f);",
  ]);
  return definition(prototype, names, body);
}

/** An access holds its buffers until a later call, with or without a request. A request watches only one buffer. */
function watchesIncoming({ sends, receives }: CallSpec, known: KnownCall | null): boolean {
  if (!receives) return false;
  return known?.family === "window" ? known.form === "blocking" || !sends : known?.form !== "blocking";
}

/** What follows a call that hands out a request, or starts a one-sided access. */
function watching(name: string, spec: CallSpec, known: KnownCall | null, fields: readonly Field[]): string[] {
  const [sends, receives] = [spec.sends, watchesIncoming(spec, known)];
  const isAccess = known?.family === "window";
  const ifAnyTarget = (statement: string): string => `if (target != MPI_PROC_NULL) ${statement};`;
  if (!fields.some((field) => field.name === "request" && field.isResult)) {
    const kept = receives ? ["keep_result(&f, win, target);"] : [];
    return sends && isAccess ? [ifAnyTarget(`watch_access(&f, win, target, ${sends})`), ...kept] : kept;
  }
  const persistent = /_init(_c)?$/.test(name);
  const statements = [`new_request(request, ${persistent});`];
  for (const watch of [
    sends && `watch_request(&f, *request, ${sends}, ${persistent})`,
    receives && "keep_receive(&f, *request)",
  ]) {
    if (watch) statements.push(isAccess ? ifAnyTarget(`watch_until_flush(win, target, ${watch})`) : `${watch};`);
  }
  return statements;
}

function flagsOf(spec: CallSpec, known: KnownCall | null, hasStatus: boolean): string {
  if (spec.local) return "LOCAL";
  // The library itself reports what is wrong with these before they have any effect.
  const plain = known?.family === "requests" || (known?.form === "blocking" && /^(Send|Recv)$/.test(known.base));
  const flags = [spec.found && "POLL", !spec.found && !plain && "CHECK_BEFORE", hasStatus && "CHECK_AFTER"];
  return flags.filter(Boolean).join(" | ") || "0";
}
