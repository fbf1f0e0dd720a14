import * as vscode from "vscode";

/** Registers each handler as the command `rankscope.NAME`. What a handler throws is shown as its error. */
export function registerCommands(handlers: Record<string, (...args: never[]) => unknown>): vscode.Disposable {
  const registered = Object.entries(handlers).map(([name, handler]) =>
    vscode.commands.registerCommand(`rankscope.${name}`, async (...args: never[]) => {
      try {
        await handler(...args);
      } catch (error) {
        void vscode.window.showErrorMessage((error as Error).message);
      }
    }),
  );
  return vscode.Disposable.from(...registered);
}
