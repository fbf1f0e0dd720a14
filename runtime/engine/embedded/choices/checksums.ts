// What a call sends, in brief, so that `check` can tell whether it differs between two runs.
import type { Collective } from "../../collective";
import type { Context } from "../../engine";

/** The name of the value in an `arguments` note. */
export const SENT_CHECKSUM = "sentChecksum";

/** FNV-1a. */
export function checksumOf(blocks: readonly Uint8Array[]): number {
  let hash = 0x811c9dc5;
  for (const block of blocks) {
    for (let i = 0; i < block.length; i++) hash = Math.imul(hash ^ block[i], 0x01000193);
  }
  return hash;
}

export function sentBy(collective: Collective, { rank, remote }: Context): readonly Uint8Array[] {
  if (collective.kind === "bcast") {
    const isRoot = remote ? collective.root < 0 : collective.root === rank;
    return isRoot && collective.data ? [collective.data] : [];
  }
  const sent = "send" in collective ? collective.send : null;
  return sent instanceof Uint8Array ? [sent] : (sent ?? []);
}
