// VS Code has no Fortran of its own. The manifest declares the language, so that breakpoints can be set, and this
// colours it. A grammar in the manifest would replace that of a real Fortran extension.
import * as vscode from "vscode";
import { fortranTokens, TOKEN_TYPES } from "./tokens";

/** The ids of the Modern Fortran extension, so that the two declarations merge. */
const LANGUAGE_IDS = ["FortranFreeForm", "FortranFixedForm"];

function hasGrammar(languageId: string): boolean {
  return vscode.extensions.all.some(({ packageJSON }) =>
    packageJSON.contributes?.grammars?.some(({ language }: { language?: string }) => language === languageId),
  );
}

export function registerFortranHighlighting(): vscode.Disposable {
  const legend = new vscode.SemanticTokensLegend([...TOKEN_TYPES]);
  const provider: vscode.DocumentSemanticTokensProvider = {
    provideDocumentSemanticTokens(document) {
      if (hasGrammar(document.languageId)) return null;
      const builder = new vscode.SemanticTokensBuilder(legend);
      const name = document.languageId === "FortranFixedForm" ? "source.f" : "source.f90";
      for (const { line, column, length, type } of fortranTokens(document.getText(), name)) {
        builder.push(line, column, length, TOKEN_TYPES.indexOf(type));
      }
      return builder.build();
    },
  };
  return vscode.languages.registerDocumentSemanticTokensProvider(LANGUAGE_IDS, provider, legend);
}
