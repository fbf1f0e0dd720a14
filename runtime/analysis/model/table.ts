type Column = Float64Array | Int32Array | Uint8Array;

export const FIRST_ROWS = 64;

/** Rows kept as typed-array columns: a subclass's fields. A column is replaced as it grows, so do not hold on to it. */
export abstract class Table {
  length = 0;
  private capacity = FIRST_ROWS;

  /** Appends rows of zeros, and returns the first. */
  add(rows = 1): number {
    const first = this.length;
    this.length += rows;
    if (this.length > this.capacity) this.grow();
    return first;
  }

  /** Forgets the oldest rows. */
  dropFirst(rows: number): void {
    for (const [, column] of this.columns()) column.copyWithin(0, rows, this.length);
    this.length -= rows;
  }

  private grow(): void {
    this.capacity = Math.max(this.length, Math.ceil(this.capacity * (this.capacity < 1 << 21 ? 4 : 1.5)));
    for (const [name, column] of this.columns()) {
      const larger = new (column.constructor as new (length: number) => Column)(this.capacity);
      larger.set(column);
      Object.assign(this, { [name]: larger });
    }
  }

  private columns(): [string, Column][] {
    return Object.entries(this).filter(([, value]) => ArrayBuffer.isView(value));
  }
}

export class IntList extends Table {
  values = new Int32Array(FIRST_ROWS);

  push(value: number): void {
    const row = this.add();
    this.values[row] = value;
  }
}

export class ByteList extends Table {
  values = new Uint8Array(FIRST_ROWS);
}

/** Numbers things by first appearance. */
export class Catalogue<Item> {
  readonly items: Item[] = [];
  private readonly ids = new Map<Item, number>();

  idOf(item: Item): number {
    let id = this.ids.get(item);
    if (id === undefined) {
      id = this.items.push(item) - 1;
      this.ids.set(item, id);
    }
    return id;
  }
}

/** The number of leading positions below `length` that pass a test which, once failed, fails for all that follow. */
export function partitionPoint(length: number, passes: (position: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
