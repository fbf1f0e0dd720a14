import { EMBEDDED_CLASS, type HostMessage, type PageMessage, TRACE_URL } from "../messages";

declare const acquireVsCodeApi: (() => { postMessage(message: PageMessage): void }) | undefined;

/** Sends a message to VS Code; null in a browser. */
export type Editor = ((message: PageMessage) => void) | null;

type Receive = (message: HostMessage) => void;

/** Starts to load the trace, from VS Code, from the page itself or from the server. */
export function connect(receive: Receive): Editor {
  if (typeof acquireVsCodeApi !== "function") {
    loadInBrowser(receive).catch((error: Error) =>
      receive({ kind: "failure", message: `Cannot load the trace: ${error.message}` }),
    );
    return null;
  }
  const api = acquireVsCodeApi();
  window.addEventListener("message", (event) => {
    if (event.origin === window.origin) receive(event.data);
  });
  api.postMessage({ kind: "ready" });
  return (message) => api.postMessage(message);
}

async function loadInBrowser(receive: Receive): Promise<void> {
  const embedded = [...document.getElementsByClassName(EMBEDDED_CLASS)];
  // The page draws its first frame before anything arrives.
  await Promise.resolve();
  receive({ kind: "begin", live: false });
  for (const element of embedded) {
    await deliver(unpack(element.textContent ?? ""), receive);
    element.remove();
  }
  if (embedded.length === 0) {
    const response = await fetch(TRACE_URL);
    if (!response.ok || !response.body) throw new Error(await response.text());
    await deliver(response.body, receive);
  }
  receive({ kind: "end" });
}

function unpack(base64: string): ReadableStream<Uint8Array> {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  return new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
}

const PAINT_EVERY_MS = 250;

async function deliver(stream: ReadableStream<Uint8Array>, receive: Receive): Promise<void> {
  const reader = stream.getReader();
  let paintedMs = performance.now();
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    receive({ kind: "bytes", bytes: piece.value });
    if (performance.now() - paintedMs < PAINT_EVERY_MS) continue;
    await new Promise((resolve) => setTimeout(resolve));
    paintedMs = performance.now();
  }
}
