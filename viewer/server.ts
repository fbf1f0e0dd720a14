import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { LaunchError } from "../runtime/support/launch-error";
import { type PageOptions, pageHtml } from "./html";
import { TRACE_URL } from "./messages";

const LOOPBACK = "127.0.0.1";

/**
 * Serves the page and its trace, which is read afresh for each reload. A trace holds the user's source and data, and
 * a cluster's login node has many users, so the address contains a secret.
 */
export async function servePage(
  page: PageOptions,
  readTrace: () => Iterable<Uint8Array>,
  port: number,
): Promise<{ url: string; server: Server }> {
  const root = `/${randomBytes(16).toString("hex")}/`;
  const server = createServer((request, response) => {
    if (request.url === root)
      void send(response, "text/html; charset=utf-8", () => pageHtml({ ...page, served: true }));
    else if (request.url === root + TRACE_URL) void send(response, "application/octet-stream", readTrace);
    else refuse(response, 404, "Use the whole address that rankscope view printed.");
  });
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new LaunchError(`cannot listen on port ${port}: ${code === "EADDRINUSE" ? "it is in use" : message}`);
  }
  return { url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}${root}`, server };
}

async function send(
  response: ServerResponse,
  type: string,
  content: () => Iterable<string | Uint8Array>,
): Promise<void> {
  try {
    const pieces = Readable.from(content());
    // An error that comes at once, such as a missing file, can still be sent to the page.
    await once(pieces, "readable");
    response.writeHead(200, { "Content-Type": type, "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" });
    await pipeline(pieces, response);
  } catch (error) {
    if (!response.headersSent) refuse(response, 500, (error as Error).message);
  }
}

function refuse(response: ServerResponse, status: number, reason: string): void {
  response.writeHead(status, { "Content-Type": "text/plain; charset=utf-8" }).end(reason);
}
