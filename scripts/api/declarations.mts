// Writes the declarations of a built release as assertions that the present library must satisfy.
// Each function becomes a property, since TypeScript compares the parameters of methods only loosely.
import { join } from "node:path";
import ts from "typescript";

const FORMAT = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;

/** `file` is the entry's declaration file, and `specifier` what users import. */
export function assertionsFor(root: string, file: string, specifier: string): string {
  const path = join(root, file);
  const program = ts.createProgram([path], { strict: true, types: [], target: ts.ScriptTarget.ES2023 });
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(path) as ts.SourceFile) as ts.Symbol;
  const exported = checker.getExportsOfModule(module).map((symbol) => ({
    name: symbol.name,
    symbol: symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
  }));
  const isOurs = ({ declarations }: ts.Symbol): boolean =>
    declarations?.some((each) => !program.isSourceFileDefaultLibrary(each.getSourceFile())) ?? false;
  const typeText = (symbol: ts.Symbol): string =>
    checker.typeToString(checker.getTypeOfSymbol(symbol), undefined, FORMAT);

  /** Each member once, on the first exported class that has it. */
  const membersOf = (type: ts.Type, inherited: ts.Type | undefined): string => {
    const members = checker.getPropertiesOfType(type).filter((member) => {
      const declaration = member.valueDeclaration;
      if (
        !declaration ||
        !isOurs(member) ||
        member.name.startsWith("#") ||
        ts.getCombinedModifierFlags(declaration) & HIDDEN
      )
        return false;
      return inherited?.getProperty(member.name)?.valueDeclaration !== declaration;
    });
    return members.map((member) => `${member.name}: ${typeText(member)};\n`).join("");
  };
  const classes = exported.filter(({ symbol }) => symbol.flags & ts.SymbolFlags.Class);
  const assertions = exported.flatMap(({ name, symbol }) => {
    if (!(symbol.flags & ts.SymbolFlags.Value)) return [`export type Has${name} = Now.${name}${anyArguments(symbol)};`];
    if (!(symbol.flags & ts.SymbolFlags.Class)) {
      const text = typeText(symbol);
      return [
        `Now.${name} satisfies ${text.includes(`typeof ${name}`) || text === "unique symbol" ? "symbol" : text};`,
      ];
    }
    const type = checker.getDeclaredTypeOfSymbol(symbol) as ts.InterfaceType;
    const [base] = checker.getBaseTypes(type).filter((each) => classes.some((one) => one.symbol === each.symbol));
    const self = `${name}${anyArguments(symbol)}`;
    const members = membersOf(type, base).replace(/\bthis\b/g, self);
    const statics = membersOf(checker.getTypeOfSymbol(symbol), undefined);
    const parameters = type.typeParameters?.length ? "<T>" : "";
    return [
      `type ${name}${parameters} = Now.${name}${parameters};`,
      `(null as unknown as ${self}) satisfies ${base ? `${base.symbol.name} & ` : ""}{\n${members}};`,
      ...(statics ? [`Now.${name} satisfies {\n${statics}};`] : []),
    ];
  });

  // Interfaces and aliases are copied, with those that they use, so that a change to one shows where it is used.
  const types = new Map<string, string>();
  for (const source of program.getSourceFiles().filter((each) => !program.isSourceFileDefaultLibrary(each))) {
    for (const node of source.statements) {
      if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node) || ts.isVariableStatement(node)) {
        const name = ts.isVariableStatement(node)
          ? node.declarationList.declarations[0].name.getText()
          : node.name.text;
        const text = node
          .getText()
          .replace(/^export /, "")
          .replace(/\/\*\*[\s\S]*?\*\/\s*/g, "");
        const isExportedValue = ts.isVariableStatement(node) && exported.some((each) => each.name === name);
        // The compiler prints an alias of an interface under the interface's name.
        if (ts.isTypeAliasDeclaration(node) && types.has(name)) continue;
        types.set(name, isExportedValue ? `declare const ${name}: typeof Now.${name};` : text);
      }
    }
  }
  // Rules may be added. names.txt keeps the released ones.
  types.set("Rule", "type Rule = string;");
  const copied = new Set<string>();
  const copyUsedBy = (text: string): void => {
    for (const [word] of text.replace(/Now\.\w+|"[^"]*"/g, "").matchAll(/\b[A-Z]\w+/g)) {
      const declaration = types.get(word);
      if (declaration === undefined || copied.has(declaration)) continue;
      copied.add(declaration);
      copyUsedBy(declaration);
    }
  };
  copyUsedBy(assertions.join("\n"));
  return [
    `// What "${specifier}" has offered in a release. \`npm run snapshot\` writes this file; nothing in it may break.`,
    `import * as Now from "${specifier}";\n`,
    ...copied,
    ...assertions,
    "",
  ].join("\n");
}

function anyArguments({ declarations }: ts.Symbol): string {
  const parameters = (declarations?.[0] as ts.InterfaceDeclaration | undefined)?.typeParameters;
  return parameters ? `<${parameters.map(() => "never").join(", ")}>` : "";
}
