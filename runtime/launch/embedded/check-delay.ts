// Where the ranks need every core, checking a burst of events at once would take a core from them again and again.

/** A burst is this much between two looks. It is over after a pause. */
const BURST_BYTES = 1 << 17;
const PAUSE_NS = 30e6;
/** More would have left the processor's cache by the time it is read. */
const MAX_DELAYED_BYTES = 1 << 24;
const MAX_DELAY_NS = 1e9;
/** The start of the JSON in an output note. A payload that looks like it only ends a delay early. */
const OUTPUT_NOTE = Buffer.from('{"kind":"output"');

/** Decides whether recorded events may wait, to be checked in one batch. Output never waits. */
export class CheckDelay {
  private bytes = 0;
  private bytesAtLastLook = 0;
  private hasOutput = false;
  private sinceNs = 0;
  private burstNs = Number.NEGATIVE_INFINITY;

  add(chunk: Uint8Array): void {
    this.bytes += chunk.length;
    this.hasOutput ||= Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).includes(OUTPUT_NOTE);
  }

  /** Called after each look at the ranks' rings. */
  goesOn(nowNs: number): boolean {
    if (this.bytes - this.bytesAtLastLook >= BURST_BYTES) this.burstNs = nowNs;
    this.bytesAtLastLook = this.bytes;
    const inBurst = nowNs - this.burstNs < PAUSE_NS;
    return inBurst && !this.hasOutput && this.bytes < MAX_DELAYED_BYTES && nowNs - this.sinceNs < MAX_DELAY_NS;
  }

  /** All events so far have been checked. */
  restart(nowNs: number): void {
    this.bytes = 0;
    this.bytesAtLastLook = 0;
    this.hasOutput = false;
    this.sinceNs = nowNs;
  }
}
