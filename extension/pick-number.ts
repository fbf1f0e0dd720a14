import * as vscode from "vscode";

export interface NumberItem extends vscode.QuickPickItem {
  value: number;
}

export interface NumberPick {
  placeholder: string;
  items: NumberItem[];
  /** The value of the item that starts highlighted. */
  current: number | undefined;
  /** The item for a number that the user has typed, or why it cannot be taken. */
  typed(value: number): NumberItem | string;
}

/** A quick pick in which a typed number means itself. VS Code's own filter would let "6" choose 64. */
export function pickNumber({ placeholder, items, current, typed }: NumberPick): Promise<number | undefined> {
  const picker = vscode.window.createQuickPick<vscode.QuickPickItem & { value?: number }>();
  const typedItem = (): { label: string; value?: number } | undefined => {
    const item = /^\s*\d+\s*$/.test(picker.value) ? typed(Number(picker.value)) : undefined;
    return typeof item === "string" ? { label: `$(warning) ${item}` } : item;
  };
  picker.placeholder = placeholder;
  picker.matchOnDescription = true;
  picker.items = items;
  picker.activeItems = items.filter(({ value }) => value === current);
  return new Promise((resolve) => {
    picker.onDidChangeValue(() => {
      const item = typedItem();
      picker.items = item ? [{ ...item, alwaysShow: true }] : items;
    });
    picker.onDidAccept(() => {
      // Enter can come before the list has followed the typing.
      const value = (typedItem() ?? picker.selectedItems[0])?.value;
      if (value === undefined) return;
      resolve(value);
      picker.hide();
    });
    picker.onDidHide(() => {
      resolve(undefined);
      picker.dispose();
    });
    picker.show();
  });
}
