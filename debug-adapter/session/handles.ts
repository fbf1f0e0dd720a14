import type { Lane } from "../../runtime/trace/lane";
import { MovedOn } from "../request-error";

/** Numbers that are unique in the session, since requests name no thread, and that expire lane by lane. */
export class Handles<Item> {
  private readonly items = new Map<number, { lane: Lane; item: Item }>();
  private readonly byLane = new Map<Lane, number[]>();
  private last = 0;

  add(lane: Lane, item: Item): number {
    this.items.set(++this.last, { lane, item });
    if (!this.byLane.has(lane)) this.byLane.set(lane, []);
    this.byLane.get(lane)?.push(this.last);
    return this.last;
  }

  get(handle: number): { lane: Lane; item: Item } {
    const entry = this.items.get(handle);
    if (!entry) throw new MovedOn();
    return entry;
  }

  expire(lane: Lane): void {
    for (const handle of this.byLane.get(lane) ?? []) this.items.delete(handle);
    this.byLane.delete(lane);
  }
}
