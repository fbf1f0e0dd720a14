// Repeats the papers' experiments, and rewrites the tables and plots of README.md and docs/communicator-creation.md.
// Arguments pick experiments by name.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { allocation } from "./allocation";
import type { Experiment, Figures, Run } from "./experiment";
import { groupCost } from "./group-cost";
import { loadBalancing } from "./load-balancing";
import { tracedRun } from "./traced-run";

const DOCS = join(__dirname, "..", "..", "docs");
const PAGES = [join(DOCS, "communicator-creation.md"), join(__dirname, "README.md")];
const EXPERIMENTS: Record<string, Experiment> = { allocation, groups: groupCost, balancing: loadBalancing };

function publish({ tables, plots }: Figures): void {
  for (const [name, content] of Object.entries(tables)) {
    const place = new RegExp(`(?<=<!-- measured: ${name} -->)[^]*?(?=<!-- end -->)`);
    const page = PAGES.find((path) => place.test(readFileSync(path, "utf8")));
    if (!page) throw new Error(`no page has a place for the table "${name}"`);
    writeFileSync(
      page,
      readFileSync(page, "utf8").replace(place, () => `\n\n${content}\n\n`),
    );
    console.log(`${content}\n`);
  }
  mkdirSync(join(DOCS, "images"), { recursive: true });
  for (const [name, svg] of Object.entries(plots)) writeFileSync(join(DOCS, "images", `creation-${name}.svg`), svg);
}

async function main(pool: RankPool): Promise<void> {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(EXPERIMENTS);
  const unknown = names.find((name) => !Object.hasOwn(EXPERIMENTS, name));
  if (unknown)
    throw new Error(`there is no experiment "${unknown}"; there are: ${Object.keys(EXPERIMENTS).join(", ")}`);

  const run: Run = async (program, settings, onEvent) => {
    const path = join(__dirname, "programs", `${program}.ts`);
    const { reason, findings, output } = await tracedRun(pool, path, settings, onEvent);
    if (reason !== "finished" || findings.length > 0) {
      throw new Error(`${program} ${JSON.stringify(settings)} went wrong: ${findings[0]?.message ?? reason}`);
    }
    return JSON.parse(output[0]);
  };
  const machine = `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()}, with Node ${process.version}.`;
  publish({ tables: { machine }, plots: {} });
  for (const name of names) {
    console.log(`${name}...\n`);
    publish(await EXPERIMENTS[name](run));
  }
}

const pool = new RankPool();
main(pool)
  .catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(() => pool.close());
