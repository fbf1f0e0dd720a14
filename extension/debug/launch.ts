import { basename, resolve } from "node:path";
import * as vscode from "vscode";
import type { LaunchAttributes } from "../../debug-adapter/protocol";
import { registerCommands } from "../commands";
import { nodeCommand, requireTrust } from "../node";
import type { CurrentProgram } from "../programs/current-program";
import { workingFolderOf } from "../programs/detect";
import { mpiexecFor } from "../programs/mpiexec";
import type { RankCounts } from "../programs/rank-counts";
import { pickTrace } from "../viewer/commands";
import { DEBUG_TYPE } from "./sessions";

// biome-ignore lint/suspicious/noTemplateCurlyInString: VS Code's variable, as launch.json spells it.
const OPEN_FILE = "${file}";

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
  const trace = clicked instanceof vscode.Uri ? clicked : await pickTrace("Debug a trace");
  if (trace) await startSession(trace, { trace: trace.fsPath });
}

function configurationProvider(current: CurrentProgram, counts: RankCounts): vscode.DebugConfigurationProvider {
  return {
    async resolveDebugConfiguration(_folder, given: Configuration) {
      // In a helper file or on the viewer, the open file is not the program that is meant.
      if (given.program === OPEN_FILE) return { ...given, program: (await current.saved(undefined)).fsPath };
      // With no launch.json, VS Code passes a configuration that is empty but for `noDebug`.
      if (given.request) return given;
      const program = await current.saved(undefined);
      const ranks = await counts.forStart(program);
      return ranks === undefined ? undefined : configurationFor(program, { ranks, noDebug: given.noDebug });
    },
    resolveDebugConfigurationWithSubstitutedVariables(folder, given: Configuration) {
      const cwd = folder ? resolve(folder.uri.fsPath, given.cwd ?? ".") : given.cwd;
      const program = typeof given.program === "string" && vscode.Uri.file(resolve(cwd ?? "", given.program));
      const mpiexec = given.mpiexec ?? (program ? mpiexecFor(program) : undefined);
      return { ...given, cwd, mpiexec, clientReadsTrace: true };
    },
  };
}

export function registerLaunching(current: CurrentProgram, counts: RankCounts): vscode.Disposable {
  return vscode.Disposable.from(
    vscode.debug.registerDebugConfigurationProvider(DEBUG_TYPE, configurationProvider(current, counts)),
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
