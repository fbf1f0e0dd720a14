import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { unreadable } from "../support/text-file";
import { TraceError } from "../trace/records";
import { CALLS_FILE, isTracedFolder, openTracedFolder } from "../tracer/decode/traced-folder";
import { mergedPieces } from "./merge/folder-merge";
import { RankFile } from "./merge/rank-file";

const PIECE_BYTES = 1 << 20;

/**
 * The bytes of the trace at `path`, piece by piece, for a TraceReader. The folder of a cluster job, or any rank's file
 * in it, gives the whole job as one ordinary trace. Throws a TraceError.
 */
export function* tracePieces(path: string): Generator<Uint8Array> {
  try {
    const folder = statSync(path).isDirectory() ? path : isRankFile(path) ? dirname(path) : null;
    if (folder !== null) yield* mergedPieces(isTracedFolder(folder) ? openTracedFolder(folder) : folder);
    else yield* filePieces(path);
  } catch (error) {
    const { code, path: failedPath = path } = error as NodeJS.ErrnoException;
    throw code ? new TraceError(unreadable(failedPath, error).message) : error;
  }
}

function isRankFile(path: string): boolean {
  if (CALLS_FILE.test(basename(path))) return true;
  return /^rank-\d+\.mpitrace$/.test(basename(path)) && new RankFile(path).header?.onlyRank !== undefined;
}

function* filePieces(path: string): Generator<Uint8Array> {
  const fd = openSync(path, "r");
  try {
    for (;;) {
      const piece = new Uint8Array(PIECE_BYTES);
      const length = readSync(fd, piece);
      if (length === 0) return;
      yield piece.subarray(0, length);
    }
  } finally {
    closeSync(fd);
  }
}
