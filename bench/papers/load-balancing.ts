// The Markov-chain kernel: Figure 2 and Table 1 of "Noncollective Communicator Creation in MPI".
import { figure } from "../measure";
import { type Figures, RANKS, type Run, table } from "./experiment";
import { barPanels } from "./plots";

const ITEM_MS = 100;
const RANK_COUNTS = [32, RANKS];

/** With what the paper reports on 8,192 cores. */
const SCHEMES = [
  { name: "None", argument: "none", gain: "", regroupings: "0" },
  { name: "Collective, every item", argument: "1", gain: "about 15%", regroupings: "5.38" },
  { name: "Collective, every 16", argument: "16", gain: "about 15%", regroupings: "5.38" },
  { name: "Collective, every 128", argument: "128", gain: "about 15%", regroupings: "2.62" },
  { name: "Asynchronous", argument: "async", gain: "over 40%", regroupings: "14.38" },
];

interface Result {
  seconds: number;
  idealSeconds: number;
  meanRegroupings: number;
}

export async function loadBalancing(run: Run): Promise<Figures> {
  const results: Result[][] = [];
  for (const ranks of RANK_COUNTS) {
    const column: Result[] = [];
    for (const { argument } of SCHEMES) column.push(await run("markov", { ranks, args: [`${ITEM_MS}`, argument] }));
    results.push(column);
  }
  const names = [...SCHEMES.map(({ name }) => name), "Ideal (calculated)"];
  const seconds = results.map((column) => [...column.map((result) => result.seconds), column[0].idealSeconds]);
  const timeAndGain = (column: number[], row: number): string =>
    `${column[row].toFixed(2)} s${row === 0 ? "" : ` (${Math.round(100 * (1 - column[row] / column[0]))}%)`}`;
  const rows = names.map((name, row) => [
    name,
    ...seconds.map((column) => timeAndGain(column, row)),
    SCHEMES[row]?.gain ?? "50%",
    row < SCHEMES.length ? figure(results.at(-1)![row].meanRegroupings) : "",
    SCHEMES[row]?.regroupings ?? "",
  ]);
  const ranks = RANK_COUNTS.map((count) => `${count} ranks`);
  const head = ["Balancing", ...ranks, "The paper's gain", `Regroupings, ${RANKS} ranks`, "The paper's"];
  const panels = ranks.map((title, column) => ({ title, values: seconds[column].map((value) => [value]) }));
  return {
    tables: { "load-balancing": table(head, rows) },
    plots: { "load-balancing": barPanels("Seconds until all Markov chains are done", names, [], panels) },
  };
}
