// Writes docs/reference.md from the library's TSDoc, with TypeDoc. With --check it only compares.
import { readFileSync, writeFileSync } from "node:fs";
import { Application, type DeclarationReflection, type ProjectReflection, ReflectionKind } from "typedoc";

const PAGE = "docs/reference.md";
const SCRATCH = ".cache/reference";
const INTRODUCTION =
  'All that `import * as MPI from "rankscope"` offers. [The library](api.md) explains buffers, values and errors. ' +
  "`npm run docs` generates this page from the source.";
/** Parts of TypeDoc's page that only repeat the signature above them. */
const REPEATS =
  /^#+ (?:Parameters|Returns|Type Parameters|Inherited from|Overrides|Extended by|Implementation of)\n(?:(?!#|\*\*\*).*\n)*|^#+ (?:[GS]et|Call) Signature\n\n|^#+ Extends\n\n- `.*\n\n|^\*\*\*\n\n/gm;

/** A member is shown once: on the first exported class that has it. */
function removeInherited(project: ProjectReflection): void {
  const classes = project.getReflectionsByKind(ReflectionKind.Class) as DeclarationReflection[];
  const repeated = classes.flatMap(({ children = [], extendedTypes }) => {
    const base = extendedTypes?.[0]?.type === "reference" ? extendedTypes[0].reflection : undefined;
    return children.filter(
      ({ kind, name, inheritedFrom }) =>
        kind === ReflectionKind.Constructor || name === "toString" || (inheritedFrom && base?.getChildByName([name])),
    );
  });
  for (const member of repeated) project.removeReflection(member);
}

const options = {
  entryPoints: ["runtime/mpi/index.ts"],
  tsconfig: "scripts/tsconfig.types.json",
  name: "API reference",
  plugin: [import.meta.resolve("typedoc-plugin-markdown").replace(/^file:\/\/(\/(?=\w:))?/, "")].map(decodeURI),
  out: SCRATCH,
  entryFileName: "reference",
  router: "module",
  readme: "none",
  skipErrorChecking: true,
  disableSources: true,
  excludeInternal: true,
  excludeProtected: true,
  excludeExternals: true,
  hidePageHeader: true,
  expandParameters: true,
  expandObjects: true,
  parametersFormat: "table",
  typeDeclarationFormat: "table",
  classPropertiesFormat: "table",
  interfacePropertiesFormat: "table",
  tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true },
  sort: ["source-order"],
  logLevel: "Warn",
};
const app = await Application.bootstrapWithPlugins(options as Parameters<typeof Application.bootstrapWithPlugins>[0]);
// Before TypeDoc sorts the members into groups.
app.converter.on("resolveEnd", ({ project }) => removeInherited(project), 1000);
const project = await app.convert();
if (!project) throw new Error("TypeDoc could not read the library.");
await app.generateOutputs(project);

const generated = `${readFileSync(`${SCRATCH}/reference.md`, "utf8")}\n`;
const page = `${generated.replace(REPEATS, "").replace("\n", `\n\n${INTRODUCTION}\n`).trimEnd()}\n`;
if (!process.argv.includes("--check")) writeFileSync(PAGE, page);
else if (page !== readFileSync(PAGE, "utf8")) throw new Error(`${PAGE} is out of date: run "npm run docs".`);
