import { setTimeout as delay } from "node:timers/promises";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { reportToParent } from "../runtime/launch/crash/status-sender";
import { keepBytecode } from "../runtime/launch/starter";
import { EXIT_MS, killJobProcess, TRACE_FD } from "./serve";
import { Session } from "./session/session";

/** With this many messages that the parent has not taken, the ranks are held back. */
const MAX_UNSENT = 256;
/** A session ends by killing its process, so it saves its bytecode once it is under way. */
const UNDER_WAY_MS = 1000;

/** Serves the requests that the parent relays, and ends with the parent, however that ends. */
function serveParent(): void {
  let unsent = 0;
  const post = (message: DebugProtocol.ProtocolMessage): void => {
    if (!process.connected) return;
    unsent++;
    process.send?.(message, undefined, undefined, () => unsent--);
  };
  const session = new Session({ post, isFull: () => unsent > MAX_UNSENT, traceFd: TRACE_FD });
  // An ordinary exit would wait for the ranks' threads, which may be paused or inside a system call.
  const leave = (): void =>
    void Promise.race([session.close(), delay(EXIT_MS)]).finally(() => killJobProcess(process.pid));
  reportToParent();
  setTimeout(() => keepBytecode(["session"]), UNDER_WAY_MS).unref();
  process.on("message", (request: DebugProtocol.Request) => void session.handle(request));
  process.on("disconnect", leave);
  if (!process.connected) leave();
}

serveParent();
