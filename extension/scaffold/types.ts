// Gives a folder that has no node_modules the types of the library and of Node, so that programs there have
// completions and no false errors. Nothing that exists is touched.
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { distFile } from "../../runtime/support/dist";

const DECLARATIONS = "rankscope.d.ts";
const NODE_TYPES = ".rankscope/types";

const TSCONFIG = {
  compilerOptions: {
    target: "es2023",
    lib: ["es2023"],
    module: "preserve",
    moduleDetection: "force",
    allowImportingTsExtensions: true,
    allowJs: true,
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    typeRoots: ["./node_modules/@types", `./${NODE_TYPES}`],
    types: ["node"],
  },
};

/** The nearest folder, from this one up, that holds the entry. */
function findAbove(folder: string, entry: string): string | undefined {
  if (existsSync(join(folder, entry))) return folder;
  return dirname(folder) === folder ? undefined : findAbove(dirname(folder), entry);
}

function copyIfAbsent(from: string, to: string): void {
  cpSync(from, to, { recursive: true, force: false });
}

/** Where the extension has a package: beside its bundles, or in the checkout that it runs from. */
function packageFolder(name: string): string {
  const modules = findAbove(distFile("."), join("node_modules", name));
  if (!modules) throw new Error(`This installation of Rankscope lacks ${name}.`);
  return join(modules, "node_modules", name);
}

function addNodeTypes(project: string): void {
  const types = join(project, NODE_TYPES, "node");
  if (existsSync(types)) return;
  copyIfAbsent(packageFolder("@types/node"), types);
  copyIfAbsent(packageFolder("undici-types"), join(types, "node_modules", "undici-types"));
  writeFileSync(join(types, ".gitignore"), "*\n");
}

/** `folder` holds the program, and lies in the workspace folder `root`. */
export function addTypes(folder: string, root: string): void {
  const project = findAbove(folder, "tsconfig.json");
  if (!project) {
    addNodeTypes(root);
    writeFileSync(join(root, "tsconfig.json"), `${JSON.stringify(TSCONFIG, null, 2)}\n`, { flag: "wx" });
  } else if (existsSync(join(project, DECLARATIONS)) && !findAbove(project, "node_modules/@types/node")) {
    // A clone of a folder that was set up here: Node's types are not kept in version control.
    addNodeTypes(project);
  }
  if (findAbove(folder, DECLARATIONS) || findAbove(folder, "node_modules/rankscope")) return;
  // Beside the program, it is within whatever the user's own tsconfig.json includes.
  copyIfAbsent(distFile(DECLARATIONS), join(project ? folder : root, DECLARATIONS));
}
