import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { EMBEDDED_CLASS } from "./messages";

export interface PageOptions {
  title: string;
  /** dist/viewer.js: its address, or its text. */
  script: { url: string } | { text: string };
  /** Lets the page fetch its trace from the server that it came from. */
  served?: boolean;
  /** The bytes of a trace, to embed in the page. */
  embedded?: Iterable<Uint8Array>;
}

/** The viewer's HTML, in pieces, because an embedded trace can outgrow a string. */
export function* pageHtml({ title, script, served, embedded = [] }: PageOptions): Generator<string> {
  const nonce = randomBytes(16).toString("base64");
  // Styles need no source: the script builds its sheet through the CSS object model.
  const policy = [
    "default-src 'none'",
    `script-src 'nonce-${nonce}'`,
    "base-uri 'none'",
    "form-action 'none'",
    "img-src data:",
    ...(served ? ["connect-src 'self'"] : []),
  ];
  yield `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
</head>
<body>
`;
  for (const piece of embedded) {
    const packed = gzipSync(piece, { level: 3 }).toString("base64");
    yield `<script type="text/plain" class="${EMBEDDED_CLASS}">${packed}</script>\n`;
  }
  yield "url" in script
    ? `<script nonce="${nonce}" src="${escapeHtml(script.url)}"></script>`
    : `<script nonce="${nonce}">${script.text.replace(/<(?=\/script|!--)/gi, "\\x3C")}</script>`;
  yield "\n</body>\n</html>\n";
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
