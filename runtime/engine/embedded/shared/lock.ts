// A mutex in one word: 0 free, 1 held, 2 held with sleepers.

const SPINS = 100;
const { compareExchange, exchange } = Atomics;

export function lock(words: Int32Array, at: number): void {
  if (compareExchange(words, at, 0, 1) !== 0) lockContended(words, at);
}

export function unlock(words: Int32Array, at: number): void {
  if (exchange(words, at, 0) === 2) Atomics.notify(words, at, 1);
}

function lockContended(words: Int32Array, at: number): void {
  for (let spin = 0; spin < SPINS; spin++) {
    if (Atomics.load(words, at) === 0 && Atomics.compareExchange(words, at, 0, 1) === 0) return;
  }
  while (Atomics.exchange(words, at, 2) !== 0) Atomics.wait(words, at, 2);
}
