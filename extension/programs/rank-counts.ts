import * as vscode from "vscode";
import { plural } from "../../runtime/analysis/text";
import { HeaderError } from "../../runtime/compiler/header";
import { languageOf } from "../../runtime/support/languages";
import { parseOption } from "../../runtime/support/options";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";
import { type NumberItem, pickNumber } from "../pick-number";
import { headerOf } from "./detect";

const USUAL_COUNTS = [1, 2, 3, 4, 8, 16, 64];

function headerCounts(document: vscode.TextDocument): number[] {
  const header = headerOf(document);
  return header === null || header instanceof HeaderError ? [] : header.ranks;
}

/** Null for an executable. */
async function sourceOf(program: vscode.Uri): Promise<vscode.TextDocument | null> {
  return languageOf(program.fsPath) && vscode.workspace.openTextDocument(program);
}

function askForCount(listed: number[], current: number): Promise<number | undefined> {
  const itemOf = (ranks: number): NumberItem => ({
    value: ranks,
    label: plural(ranks, "rank"),
    description: [ranks === current && "current", listed.includes(ranks) && "in the @mpi header"]
      .filter(Boolean)
      .join(", "),
  });
  return pickNumber({
    placeholder: "How many ranks run this program? Choose, or type any number",
    items: [...new Set([...USUAL_COUNTS, ...listed, current])].sort((a, b) => a - b).map(itemOf),
    current,
    typed(ranks) {
      try {
        parseOption("ranks", String(ranks), "The number of ranks");
        return itemOf(ranks);
      } catch (error) {
        return (error as Error).message;
      }
    },
  });
}

/** The counts that the user has picked for programs. A pick is dropped when the header's own count is edited. */
export class RankCounts implements vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  constructor(private readonly storage: vscode.Memento) {}

  of(document: vscode.TextDocument): number {
    return this.picked(document.uri, headerCounts(document)[0]);
  }

  /** An executable has no header and no lens, so the user is asked. Resolves to undefined if they cancel. */
  async forStart(program: vscode.Uri): Promise<number | undefined> {
    const document = await sourceOf(program);
    return document ? this.of(document) : this.pick(program);
  }

  async pick(program: vscode.Uri): Promise<number | undefined> {
    const document = await sourceOf(program);
    const listed = document ? headerCounts(document) : [];
    const ranks = await askForCount(listed, this.picked(program, listed[0]));
    if (ranks === undefined) return undefined;
    await this.storage.update(`ranks ${program}`, { ranks, insteadOf: listed[0] ?? DEFAULT_SETTINGS.ranks });
    this.changed.fire();
    return ranks;
  }

  dispose(): void {
    this.changed.dispose();
  }

  private picked(program: vscode.Uri, own: number = DEFAULT_SETTINGS.ranks): number {
    const pick = this.storage.get<{ ranks: number; insteadOf: number }>(`ranks ${program}`);
    return pick?.insteadOf === own ? pick.ranks : own;
  }
}
