const SLOTS = 16;

/** A lane's open operations. Most live briefly, and never reach the map. */
export class OpenOperations<Operation extends { readonly op: number }> {
  private readonly slots = new Array<Operation | null>(SLOTS).fill(null);
  private readonly overflow = new Map<number, Operation>();

  add(operation: Operation): void {
    const slot = operation.op & (SLOTS - 1);
    const older = this.slots[slot];
    if (older) this.overflow.set(older.op, older);
    this.slots[slot] = operation;
  }

  get(op: number): Operation | undefined {
    const recent = this.slots[op & (SLOTS - 1)];
    return recent !== null && recent.op === op ? recent : this.overflow.get(op);
  }

  delete(operation: Operation): void {
    const slot = operation.op & (SLOTS - 1);
    if (this.slots[slot] === operation) this.slots[slot] = null;
    else this.overflow.delete(operation.op);
  }

  values(): Operation[] {
    return [...this.overflow.values(), ...this.slots.filter((operation) => operation !== null)];
  }
}
