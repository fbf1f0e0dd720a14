import type { DebugProtocol } from "@vscode/debugprotocol";
import { killJobProcess } from "./serve";
import { Session } from "./session";

/** Serves the requests that the parent relays, and ends with the parent, however that goes. */
export function serveParent(): void {
  const session = new Session((message) => {
    if (process.connected) process.send?.(message, undefined, undefined, () => {});
  });
  const leave = (): void => {
    try {
      session.close();
    } finally {
      // An ordinary exit would wait for the ranks' threads, which may be paused or inside a system call.
      killJobProcess(process.pid);
    }
  };
  process.on("message", (request: DebugProtocol.Request) => void session.handle(request));
  process.on("disconnect", leave);
  if (!process.connected) leave();
}
