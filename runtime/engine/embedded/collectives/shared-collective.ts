// A collective without messages:
// 1. each member copies its input into the shared block;
// 2. in a reduction, once all have, whichever members are awake take chunks of it and combine them;
// 3. each member copies its output from the block.
// After step 1 no member needs any other to go on. A long reduction repeats the steps, which advance in any MPI call.
import type { Reducer } from "../../collective";
import type { EngineError } from "../../engine";
import { procFailed } from "../shared/faults";
import { notifyRank } from "../shared/inbox";
import type { Link, Route } from "./schedule";
import { CHUNKS_DONE, CHUNKS_TAKEN, dataOf, JOINED, type SharedBlocks, WRITTEN } from "./shared-blocks";
import { padded, type SharedLayout } from "./shared-layouts";
import { vectorKernel } from "./vector-kernels";

/** A few parts of this length stay in a core's cache while they are combined. */
const CHUNK_BYTES = 1 << 16;

export class SharedCollective {
  private block = -1;
  private chunks = 0;

  constructor(
    private readonly link: Link,
    private readonly blocks: SharedBlocks,
    private readonly route: Route,
    private layout: SharedLayout,
    private readonly onEnd: (error: EngineError | null) => void,
  ) {}

  /** True when that has ended it. */
  start(): boolean {
    this.startRound();
    return this.advance();
  }

  /** True when it has ended. */
  advance(): boolean {
    while (this.block >= 0) {
      const { block, blocks, route, layout } = this;
      const { heap } = blocks;
      // A broadcast's root waits for its receivers, as any long send does. That keeps it from filling the heap.
      const awaited = layout.root === route.me ? JOINED : WRITTEN;
      if (Atomics.load(heap.words, block + awaited) < route.peers.length) {
        return this.link.progress.faulty && this.endIfDead();
      }
      if (layout.reducer && !this.reduceChunks(layout.reducer)) return false;
      const { outputs, outputsAt } = layout;
      for (let i = 0; i < outputs.length; i++) heap.copyOut(dataOf(block) + outputsAt[i], outputs[i]);
      this.leave();
      if (layout.next) {
        this.layout = layout.next();
        this.startRound();
      } else this.onEnd(null);
    }
    return true;
  }

  /** Once all the input is there it is too late, and it ends as usual. */
  abandon(error: EngineError): void {
    if (this.advance()) return;
    if (this.layout.next || this.layout.root === this.route.me || !this.hasAllInput()) this.end(error);
  }

  private startRound(): void {
    const { blocks, route, layout } = this;
    const { heap } = blocks;
    const { inputs, inputsAt, root } = layout;
    const size = route.peers.length;
    const block = blocks.join(route, layout.shape, layout.bytes, this.link.recorder.timeNs);
    this.block = block;
    this.chunks = Math.ceil(layout.partBytes / CHUNK_BYTES);
    for (let i = 0; i < inputs.length; i++) heap.copyIn(dataOf(block) + inputsAt[i], inputs[i]);
    if (root < 0) {
      // A single chunk is combined at once, and the others need to wake only for the result.
      if (Atomics.add(heap.words, block + WRITTEN, 1) === size - 1 && this.chunks !== 1) this.wakeOthers();
    } else if (root === route.me) {
      Atomics.store(heap.words, block + WRITTEN, size);
      this.wakeOthers();
    } else if (Atomics.load(heap.words, block + JOINED) === size) {
      notifyRank(blocks.memory, route.peers[root]);
    }
  }

  private hasAllInput(): boolean {
    return Atomics.load(this.blocks.heap.words, this.block + WRITTEN) === this.route.peers.length;
  }

  private endIfDead(): boolean {
    const { peers, me } = this.route;
    const { root } = this.layout;
    const dead = (root < 0 || root === me ? peers : [peers[root]]).filter((rank) => this.blocks.memory.isDead(rank));
    // The last input may have come, and its rank died, since `advance` looked.
    if (dead.length === 0 || (root !== me && this.hasAllInput())) return false;
    // A dead receiver is no error for the root.
    this.end(root === me ? null : procFailed(dead));
    return true;
  }

  private end(error: EngineError | null): void {
    this.leave();
    this.onEnd(error);
  }

  private leave(): void {
    const { blocks, block } = this;
    this.link.recorder.after(blocks.joinTime(block));
    this.block = -1;
    blocks.leave(block, this.route.peers.length);
  }

  /** True when all chunks are done. */
  private reduceChunks(reducer: Reducer): boolean {
    const { block, chunks } = this;
    const { words } = this.blocks.heap;
    while (Atomics.load(words, block + CHUNKS_TAKEN) < chunks) {
      const chunk = Atomics.add(words, block + CHUNKS_TAKEN, 1);
      if (chunk >= chunks) break;
      this.reduceChunk(reducer, chunk * CHUNK_BYTES);
      if (Atomics.add(words, block + CHUNKS_DONE, 1) === chunks - 1) this.wakeOthers();
    }
    return Atomics.load(words, block + CHUNKS_DONE) === chunks;
  }

  /** Combines in the order of the binomial tree, as the other algorithms do, so that all give the same bits. */
  private reduceChunk(reducer: Reducer, from: number): void {
    const { blocks, layout } = this;
    const size = this.route.peers.length;
    const stride = padded(layout.partBytes);
    const bytes = Math.min(CHUNK_BYTES, layout.partBytes - from);
    const first = dataOf(this.block) + from;
    const kernel = vectorKernel(blocks.memory.buffers.heap, reducer);
    for (let width = 1; width < size; width *= 2) {
      for (let part = 0; part + width < size; part += 2 * width) {
        const lower = first + part * stride;
        const higher = lower + width * stride;
        if (kernel) {
          kernel(lower, higher, padded(bytes));
          continue;
        }
        const { buffer } = blocks.heap.bytes;
        const result = new Uint8Array(buffer, higher, bytes);
        reducer.combine(new Uint8Array(buffer, lower, bytes), result);
        blocks.heap.copyIn(lower, result);
      }
    }
  }

  private wakeOthers(): void {
    const { peers, me } = this.route;
    for (let peer = 0; peer < peers.length; peer++) if (peer !== me) notifyRank(this.blocks.memory, peers[peer]);
  }
}
