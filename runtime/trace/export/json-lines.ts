import { versionOf } from "../file-format";
import { rankOf, threadOf } from "../lane";
import type { Exporter, Write } from "./exporter";

/** The header, then each event, as one JSON object a line. Previews are in hexadecimal. */
export function jsonLinesExporter(write: Write): Exporter {
  const writeLine = (value: object): void => write(`${JSON.stringify(value)}\n`);
  return {
    onHeader: (header) => writeLine({ kind: "header", version: versionOf(header), ...header }),
    onEvent(event) {
      const { kind, timeNs, lane } = event;
      const preview = "preview" in event && event.preview ? toHex(event.preview) : undefined;
      writeLine(Object.assign({ kind, timeNs, rank: rankOf(lane), thread: threadOf(lane) }, event, { preview }));
    },
    finish() {},
  };
}

function toHex(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += byte.toString(16).padStart(2, "0");
  return text;
}
