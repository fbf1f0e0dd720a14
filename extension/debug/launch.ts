import { basename, resolve } from "node:path";
import * as vscode from "vscode";
import type { LaunchAttributes } from "../../debug-adapter/protocol";
import { registerCommands } from "../commands";
import { nodeCommand, requireTrust } from "../node";
import { savedProgram, workingFolderOf } from "../programs/detect";
import type { RankCounts } from "../programs/rank-counts";
import { DEBUG_TYPE } from "./sessions";

type Configuration = vscode.DebugConfiguration & LaunchAttributes;

function configurationFor(file: vscode.Uri, attributes: LaunchAttributes): Configuration {
  return {
    type: DEBUG_TYPE,
    request: "launch",
    name: basename(file.fsPath),
    ...(attributes.trace ? {} : { program: file.fsPath }),
    cwd: workingFolderOf(file),
    // The program's output and findings are there.
    internalConsoleOptions: "openOnSessionStart",
    ...attributes,
  };
}

/** Starts a session on a program or trace, with no launch.json. Resolves to whether it started. */
export function startSession(
  file: vscode.Uri,
  attributes: LaunchAttributes,
  options: vscode.DebugSessionOptions = {},
): Thenable<boolean> {
  requireTrust();
  const { noDebug } = attributes;
  const folder = vscode.workspace.getWorkspaceFolder(file);
  return vscode.debug.startDebugging(folder, configurationFor(file, attributes), { noDebug, ...options });
}

async function debugTrace(clicked: unknown): Promise<void> {
  const [trace] =
    clicked instanceof vscode.Uri
      ? [clicked]
      : ((await vscode.window.showOpenDialog({ title: "Debug a trace", filters: { "MPI traces": ["mpitrace"] } })) ??
        []);
  if (trace) await startSession(trace, { trace: trace.fsPath });
}

function configurationProvider(counts: RankCounts): vscode.DebugConfigurationProvider {
  return {
    async resolveDebugConfiguration(_folder, given: Configuration) {
      // With no launch.json, VS Code passes a configuration that is empty but for `noDebug`.
      if (given.request) return given;
      const program = await savedProgram(undefined);
      const ranks = counts.of(await vscode.workspace.openTextDocument(program));
      return configurationFor(program, { ranks, noDebug: given.noDebug });
    },
    resolveDebugConfigurationWithSubstitutedVariables(folder, given: Configuration) {
      const root = folder?.uri.fsPath;
      return root === undefined ? given : { ...given, cwd: resolve(root, given.cwd ?? ".") };
    },
  };
}

export function registerLaunching(counts: RankCounts): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, configurationProvider(counts)),
    vscode.debug.registerDebugAdapterDescriptorFactory(DEBUG_TYPE, {
      async createDebugAdapterDescriptor(session) {
        const { executable, args, env } = await nodeCommand("adapter.js");
        return new vscode.DebugAdapterExecutable(executable, args, { env, cwd: session.workspaceFolder?.uri.fsPath });
      },
    }),
    registerCommands({
      debugTrace,
      debugFinding: (program: vscode.Uri, replay: string) => startSession(program, { replay }),
    }),
  );
}
