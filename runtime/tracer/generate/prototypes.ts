// Reads the functions that a preprocessed mpi.h declares.

export interface Parameter {
  /** What stands before and after the name: "const int " and "[]". */
  type: string;
  suffix: string;
}

export interface Prototype {
  name: string;
  returns: string;
  parameters: Parameter[];
}

const ATTRIBUTE =
  /__attribute__\s*\((?:"(?:\\.|[^"\\])*"|[^()"]|\((?:"(?:\\.|[^"\\])*"|[^()"]|\((?:"(?:\\.|[^"\\])*"|[^()"])*\))*\))*\)/g;
const FUNCTION = /^\s*(?:extern\s+)?(\w+)\s+(P?MPIX?_\w+)\s*\(([^()]*)\)\s*$/;
const TYPE_WORD = /^(MPIX?_\w+|int|char|void|double|long)$/;

/** Those that also have a PMPI form. */
export function prototypesIn(header: string): Prototype[] {
  const declarations = header
    .replace(/^\s*#.*$/gm, "")
    .replace(ATTRIBUTE, " ")
    .split(/[;{}]/);
  const found = new Map<string, Prototype>();
  for (const declaration of declarations) {
    const [, returns, name, list] = FUNCTION.exec(declaration) ?? [];
    if (!name || list.includes("...")) continue;
    const parameters = /^\s*(void)?\s*$/.test(list) ? [] : list.split(",").map(parameterOf);
    found.set(name, { name, returns, parameters });
  }
  return [...found.values()].filter(({ name }) => found.has(`P${name}`));
}

function parameterOf(text: string): Parameter {
  const [, front, suffix] = /^(.*?)\s*((?:\[\s*\d*\s*\])*)$/.exec(text.trim().replace(/\s+/g, " ")) as string[];
  const lastWord = /\w*$/.exec(front)?.[0] ?? "";
  const type = TYPE_WORD.test(lastWord) ? front : front.slice(0, front.length - lastWord.length);
  return { type: type.trim().replace(/ ?\* ?/g, "*"), suffix };
}
