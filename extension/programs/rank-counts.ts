import * as vscode from "vscode";
import { plural } from "../../runtime/analysis/text";
import { HeaderError } from "../../runtime/compiler/header";
import { parseOption } from "../../runtime/support/options";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";
import { headerOf } from "./detect";

const USUAL_COUNTS = [1, 2, 3, 4, 8, 16, 64];

function headerCounts(document: vscode.TextDocument): number[] {
  const header = headerOf(document);
  return header === null || header instanceof HeaderError ? [] : header.ranks;
}

function ownCount(document: vscode.TextDocument): number {
  return headerCounts(document)[0] ?? DEFAULT_SETTINGS.ranks;
}

async function askForCount(): Promise<number | undefined> {
  const text = await vscode.window.showInputBox({
    prompt: "The number of ranks",
    validateInput(value) {
      try {
        return void parseOption("ranks", value, "It");
      } catch (error) {
        return (error as Error).message;
      }
    },
  });
  return text === undefined ? undefined : Number(text);
}

/** The counts that the user has picked for programs. A pick lapses when the header's own count is edited. */
export class RankCounts implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  constructor(private readonly storage: vscode.Memento) {}

  of(document: vscode.TextDocument): number {
    const own = ownCount(document);
    const pick = this.storage.get<{ ranks: number; insteadOf: number }>(`ranks ${document.uri}`);
    return pick?.insteadOf === own ? pick.ranks : own;
  }

  async pick(document: vscode.TextDocument): Promise<void> {
    const [listed, current] = [headerCounts(document), this.of(document)];
    const items = [...new Set([...USUAL_COUNTS, ...listed, current])]
      .sort((a, b) => a - b)
      .map((ranks) => ({
        ranks: ranks as number | undefined,
        label: plural(ranks, "rank"),
        description: [ranks === current && "current", listed.includes(ranks) && "in the @mpi header"]
          .filter(Boolean)
          .join(", "),
      }));
    items.push({ ranks: undefined, label: "Another number…", description: "" });
    const item = await vscode.window.showQuickPick(items, { placeHolder: "How many ranks run this program?" });
    const ranks = item && (item.ranks ?? (await askForCount()));
    if (ranks === undefined) return;
    await this.storage.update(`ranks ${document.uri}`, { ranks, insteadOf: ownCount(document) });
    this.changed.fire();
  }

  dispose(): void {
    this.changed.dispose();
  }
}
