// The layers of the source, and all that each may import from outside itself. layers.test.ts enforces it.
// "node" stands for Node's own modules: a layer without it also runs in a browser. Packages are free, except vscode.

const TRACE = ["runtime/trace"];
const ANALYSIS = [...TRACE, "runtime/analysis"];
const SUPPORT = [...ANALYSIS, "node", "runtime/support"];
/** Decoding the tracer's records is one of the ways to read a trace. */
const FILES = [...SUPPORT, "runtime/trace-files", "runtime/tracer/decode"];
const COMPILER = [...FILES, "runtime/replay", "runtime/compiler"];
const LAUNCH = [...COMPILER, "runtime/tracer", "runtime/engine", "runtime/mpi", "runtime/launch"];
const RUNTIME = [...LAUNCH, "runtime/explore", "runtime/test-runner"];

/** A file belongs to the longest name that its path starts with. So does what it imports. */
export const LAYERS: Readonly<Record<string, readonly string[]>> = {
  "runtime/trace": [],
  "runtime/analysis": TRACE,
  "runtime/support": [...TRACE, "node"],
  "runtime/engine": [...TRACE, "node", "runtime/support"],
  // The library knows only the interfaces at the top of the engine's folder.
  "runtime/mpi": [...TRACE, "node", "runtime/engine/*", "package.json"],
  "runtime/trace-files": FILES,
  "runtime/replay": FILES,
  "runtime/tracer/decode": [...FILES, "runtime/tracer/*"],
  "runtime/compiler": COMPILER,
  "runtime/tracer": COMPILER,
  "runtime/launch": LAUNCH,
  "runtime/explore": LAUNCH,
  "runtime/test-runner": RUNTIME,
  "viewer/page": [...ANALYSIS, "viewer/*"],
  viewer: [...ANALYSIS, "node", "runtime/support"],
  "debug-adapter": RUNTIME,
  extension: [...RUNTIME, "debug-adapter", "viewer", "vscode"],
  cli: [...RUNTIME, "debug-adapter", "viewer", "package.json"],
  samples: ["node"],
};
