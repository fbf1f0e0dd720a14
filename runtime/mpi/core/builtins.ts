// Modules of Node's that few programs need. Every rank would pay for loading them at its start.

function onDemand<Module>(load: () => Module): () => Module {
  let loaded: Module | undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}

export const modules = onDemand((): typeof import("node:module") => require("node:module"));
export const os = onDemand((): typeof import("node:os") => require("node:os"));
export const v8 = onDemand((): typeof import("node:v8") => require("node:v8"));
export const zlib = onDemand((): typeof import("node:zlib") => require("node:zlib"));
