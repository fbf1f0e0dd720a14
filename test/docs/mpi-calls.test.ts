import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const read = (page) => readFileSync(join(__dirname, "..", "..", "docs", page), "utf8");
const TYPES = ["Comm", "Datatype", "File", "Group", "Info", "Message", "Op", "Request", "Status", "Win"];

test("the table of calls offers just those that the API reference names", () => {
  const [table] = read("mpi-calls.md").match(/^\| Chapter.*\n(\|.*\n)+/m);
  const offered = table.split("\n").flatMap((row) => row.split("|")[2]?.match(/(?<=`)\w+(?=`)/g) ?? []);
  const named = new Set(read("reference.md").match(/(?<=MPI_)[A-Z][a-z]\w*/g));
  expect(offered).toContain("Send");
  expect(offered.sort()).toEqual([...named].filter((name) => !TYPES.includes(name)).sort());
});
