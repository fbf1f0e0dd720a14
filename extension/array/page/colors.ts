export type Rgb = readonly [number, number, number];

/** From dark to light, so that the order shows without colour vision too. */
const STOPS: readonly Rgb[] = [
  [38, 24, 95],
  [36, 96, 160],
  [32, 160, 148],
  [134, 206, 92],
  [252, 234, 96],
];
const NOT_FINITE: Rgb = [255, 40, 120];

export function css(color: Rgb): string {
  return `rgb(${color.join(",")})`;
}

export const GRADIENT = `linear-gradient(to right, ${STOPS.map(css).join(",")})`;

export function colorOf(value: number | string, [least, greatest]: readonly [number, number]): Rgb {
  const number = Number(value);
  if (!Number.isFinite(number)) return NOT_FINITE;
  // Halved, so that the span of the largest doubles stays finite.
  const share = greatest > least ? (number / 2 - least / 2) / (greatest / 2 - least / 2) : 0;
  const position = share * (STOPS.length - 1);
  const index = Math.min(Math.floor(position), STOPS.length - 2);
  const channel = (i: number): number =>
    Math.round(STOPS[index][i] + (position - index) * (STOPS[index + 1][i] - STOPS[index][i]));
  return [channel(0), channel(1), channel(2)];
}

export function textColorOn([red, green, blue]: Rgb): string {
  return 0.3 * red + 0.59 * green + 0.11 * blue > 118 ? "#000" : "#fff";
}
