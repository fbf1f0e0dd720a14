import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { distFile } from "../../runtime/support/dist";
import { printWarning } from "../terminal";

interface ViewFlags {
  out?: string;
  port?: number;
  open: boolean;
}

export function registerView(cli: Command): void {
  cli
    .command("view")
    .description("show a saved trace in a browser")
    .argument("<trace>", "a .mpitrace file, or a cluster job's folder")
    .option("--out <file>", "write one self-contained page instead of serving it")
    .option("--port <number>", "the port on 127.0.0.1 (default: any free one)", parsePort)
    .option("--no-open", "only print the address")
    .action(view);
}

async function view(path: string, { out, port = 0, open }: ViewFlags): Promise<void> {
  const { pageHtml } = await import("../../viewer/html");
  const { servePage } = await import("../../viewer/server");
  const { tracePieces } = await import("../../runtime/trace-files/trace-pieces");
  const { readSavedTrace } = await import("../../runtime/trace-files/saved-trace");
  const { writeDerived } = await import("../trace-output");
  const damage = readSavedTrace(path, { onHeader(): void {}, onEvent(): void {} });
  if (damage) printWarning(damage);

  const page = { title: basename(resolve(path)), script: { text: readFileSync(distFile("viewer.js"), "utf8") } };
  if (out !== undefined) {
    writeDerived(path, out, (write) => {
      for (const text of pageHtml({ ...page, embedded: tracePieces(path) })) write(text);
    });
    return;
  }
  const { url } = await servePage(page, () => tracePieces(path), port);
  process.stdout.write(`${url}\n`);
  process.stderr.write("Serving the trace until Ctrl-C.\n");
  if (open && process.stdout.isTTY) openBrowser(url);
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError("A port is a number up to 65535.");
  return Number(text);
}

function openBrowser(url: string): void {
  const openers: Partial<Record<NodeJS.Platform, string[]>> = {
    darwin: ["open"],
    win32: ["rundll32", "url.dll,FileProtocolHandler"],
  };
  const [command, ...args] = openers[process.platform] ?? ["xdg-open"];
  spawn(command, [...args, url], { stdio: "ignore", detached: true })
    .on("error", () => printWarning("no browser could be started; open the address yourself"))
    .unref();
}
