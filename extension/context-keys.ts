import * as vscode from "vscode";

const values = new Map<string, boolean>();

/** Sets `rankscope.KEY`, on which the manifest's menus, views and keys depend. */
export async function setContextKey(key: string, value: boolean): Promise<void> {
  if (values.get(key) === value) return;
  values.set(key, value);
  await vscode.commands.executeCommand("setContext", `rankscope.${key}`, value);
}
