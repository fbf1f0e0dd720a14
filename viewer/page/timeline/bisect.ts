/** The first index in [low, high) whose value is above `value`, or `high`. The values ascend. */
export function firstAbove(values: ArrayLike<number>, value: number, low = 0, high = values.length): number {
  let from = low;
  let to = high;
  while (from < to) {
    const middle = (from + to) >>> 1;
    if (values[middle] > value) to = middle;
    else from = middle + 1;
  }
  return from;
}

/** Like `firstAbove`, at a cost that follows the logarithm of the distance from `low`. */
export function nextAbove(values: Float64Array, value: number, low: number): number {
  let from = low;
  let step = 1;
  while (from + step <= values.length && values[from + step - 1] <= value) {
    from += step;
    step *= 2;
  }
  return firstAbove(values, value, from, Math.min(values.length, from + step - 1));
}
