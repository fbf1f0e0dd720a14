import type { Command } from "commander";

export function registerDap(cli: Command): void {
  cli
    .command("dap")
    .description("be a debug adapter on standard input and output")
    .action(async () => {
      const { serveDap } = await import("../../debug-adapter/serve");
      await serveDap(process.stdin, process.stdout);
      process.stdin.destroy();
    });
}
