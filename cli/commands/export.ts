import { type Command, Option } from "commander";
import { printWarning } from "../terminal";

const FORMATS = ["perfetto", "jsonl"] as const;

interface ExportFlags {
  format: (typeof FORMATS)[number];
  out: string;
}

export function registerExport(cli: Command): void {
  cli
    .command("export")
    .description("convert a saved trace for other tools")
    .argument("<trace>", "a .mpitrace file, or a cluster job's folder")
    .addOption(new Option("--format <name>", "Perfetto's JSON, or JSON Lines").choices(FORMATS).makeOptionMandatory())
    .requiredOption("--out <file>", "where to write it")
    .action(exportTrace);
}

async function exportTrace(path: string, { format, out }: ExportFlags): Promise<void> {
  const { readSavedTrace } = await import("../../runtime/trace-files/saved-trace");
  const { writeDerived } = await import("../trace-output");
  const { PerfettoExporter } = await import("../../runtime/trace/export/perfetto");
  const { jsonLinesExporter } = await import("../../runtime/trace/export/json-lines");
  const damage = writeDerived(path, out, (write) => {
    const exporter = format === "perfetto" ? new PerfettoExporter(write) : jsonLinesExporter(write);
    const found = readSavedTrace(path, exporter);
    exporter.finish();
    return found;
  });
  if (damage) printWarning(damage);
}
