// SmallComm and LargeComm, from "Trade-offs in Context Identifier Allocation in MPI".
import { IdTable, SELF_ID, WORLD_ID } from "../../runtime/engine/embedded/cid/table";
import type { Allocation } from "../../runtime/trace/events";
import { CID_ALGORITHMS, CID_STORES, type CidAlgorithm, type CidStore } from "../../runtime/trace/header";
import { figure } from "../measure";
import { type Figures, RANKS, type Run, table } from "./experiment";
import { barPanels } from "./plots";

/** Splits in each of 15 runs: as many as fit into about a minute on two cores. */
const WORKLOADS = { SmallComm: 400, LargeComm: 40 };

interface Result {
  /** One for each communicator. */
  allocations: Allocation[];
  ms: number;
  lookUpNs: number;
  density: number;
}

async function splits(run: Run, workload: string, count: number, cid: CidAlgorithm, store: CidStore): Promise<Result> {
  const allocations: Allocation[] = [];
  const idsByRank = Array.from({ length: RANKS }, () => [WORLD_ID, SELF_ID]);
  const settings = { ranks: RANKS, cid, cidStore: store, args: [workload, `${count}`] };
  const seconds = await run<number>("splits", settings, (event) => {
    if (event.kind !== "comm" || !event.allocation) return;
    idsByRank[event.lane].push(event.allocation.contextId);
    if (event.lane === event.members[0]) allocations.push(event.allocation);
  });
  const fullest = idsByRank.reduce((most, next) => (next.length > most.length ? next : most));
  const lookUpNs = await run<number>("look-up", { ranks: 1, args: [store, ...fullest.map(String)] });
  return { allocations, ms: 1000 * seconds, lookUpNs, density: mean(idsByRank.map((ids) => density(store, ids))) };
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function density(store: CidStore, ids: readonly number[]): number {
  const idTable = new IdTable(store, null);
  for (const id of ids) idTable.enter(id, 1);
  return ids.length / idTable.cells;
}

export async function allocation(run: Run): Promise<Figures> {
  const figures: Figures = { tables: {}, plots: {} };
  // Until V8 has compiled the engine on every rank, the first algorithm would look slow.
  await splits(run, "LargeComm", WORKLOADS.LargeComm, "mask", "array");
  for (const [workload, count] of Object.entries(WORKLOADS)) {
    const results: Result[][] = [];
    for (const cid of CID_ALGORITHMS) {
      const row: Result[] = [];
      for (const store of CID_STORES) row.push(await splits(run, workload, count, cid, store));
      results.push(row);
    }
    const byStore = (key: "ms" | "lookUpNs" | "density"): number[][] =>
      results.map((row) => row.map((result) => result[key]));
    const cost = (key: "rounds" | "bytes"): number[][] => results.map(([row]) => row.allocations.map((a) => a[key]));
    const [rounds, bytes] = [cost("rounds"), cost("bytes")];
    const [ms, ns, densities] = [byStore("ms"), byStore("lookUpNs"), byStore("density")];

    const name = workload.toLowerCase();
    const triple = (values: number[]): string => values.map(figure).join(" / ");
    figures.tables[name] = table(
      [`${workload}, ${figure(count)} splits`, "Rounds", "Most", "Bytes", "Split, ms", "Look-up, ns", "Density"],
      CID_ALGORITHMS.map((cid, row) => [
        `\`${cid}\``,
        ...[mean(rounds[row]), Math.max(...rounds[row]), mean(bytes[row])].map(figure),
        triple(ms[row]),
        triple(ns[row]),
        densities[row].map((value) => value.toFixed(2)).join(" / "),
      ]),
    );
    figures.plots[name] = barPanels(`${workload} on ${RANKS} ranks`, CID_ALGORITHMS, CID_STORES, [
      { title: "Rounds of a split", values: rounds.map((all) => [mean(all)]) },
      { title: "Time of a split, ms", values: ms },
      { title: "Look-up, ns", values: ns },
      { title: "Density", values: densities.map((row) => row.map((value) => Number(value.toFixed(2)))) },
    ]);
  }
  return figures;
}
