import { expect, test } from "vitest";
import { Sources } from "../sources";
import { VariableNames } from "./variable-names";

/** In `text`, "1" in brackets like ‹1› marks the call, and higher numbers its callers. */
function nameIn(language, call: string, text: string): string {
  const places = [];
  const lines = text.split("\n").map((line, i) =>
    line.replace(/‹(\d)›/, (_, depth, at) => {
      places[depth - 1] = { file: "f", line: i + 1, column: language === "typescript" ? at + 1 : 0 };
      return "";
    }),
  );
  const [place, ...callers] = places;
  return new VariableNames(new Sources({ f: lines.join("\n") }), language).ofObject({ ...place, callers }, call);
}

test.each([
  ["const row = world.‹1›split(i)!;", "row"],
  ["let row: MPI.Intracomm | null = grid.comm!.‹1›sub(keep);", "row"],
  ["  rows[i] = world.‹1›split(i);", "rows[i]"],
  ["  this.row = this.comm.‹1›sub(keep);\nconst grid = new ‹2›Grid(world);", "grid.row"],
  ["  this.row = this.comm.‹1›sub(keep);", "row"],
  ["  readonly row = world.‹1›dup();\nconst grid = ‹2›new Grid();", "grid.row"],
  ["const grid = {\n  size: { n: 2 },\n  row: cart.‹1›sub(keep),\n};", "grid.row"],
  ["  return { cart, row: cart.‹1›sub(keep) };\nconst grid = ‹2›makeGrid();", "grid.row"],
  ["  return world.‹1›split(colour);\nconst team = ‹2›teamOf(rank);", "team"],
  ["use(world.‹1›dup());", ""],
  ["const size = use(world.‹1›dup());", ""],
  ["if (a === world.‹1›dup()) {}", ""],
])("in TypeScript, %j names %j", (text, name) => {
  expect(nameIn("typescript", "MPI_Comm_split", text)).toBe(name);
});

test.each([
  ["c", "‹1›MPI_Comm_split(comm, f(a, b), 0, &row);", "row"],
  ["c", "‹1›MPI_Comm_split(comm, colour,\n    0, &(grid->row));", "grid->row"],
  ["c", "‹1›MPI_Comm_split(a, 0, 0, &b); MPI_Comm_split(a, 1, 0, &c);", ""],
  ["c", "MPI_Comm_split(a, 0, 0, &b);\n‹1›SPLIT(c);", ""],
  ["fortran", "call mpi_comm_split(comm, colour, & ! by row\n‹1›  & 0, grid%row, ierr)", "grid%row"],
  ["fortran", "‹1›call MPI_Comm_split(comm, colour, 0, newcomm=row)", "row"],
  ["python", "‹1›row = comm.Split(colour)", "row"],
  ["python", "‹1›    self.row = comm.Split(colour)\n‹2›grid = Grid(comm)", "grid.row"],
  ["python", "‹1›total = work(comm.Split(colour))", ""],
])("in %s, %j names %j", (language, text, name) => {
  expect(nameIn(language, "MPI_Comm_split", text)).toBe(name);
});
