/** FNV-1a over the text's code units, as a signed 32-bit number. */
export function hashText(text: string, seed = 0x811c9dc5): number {
  let hash = seed | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}

/** 64 bits in hexadecimal, for names that must not collide. */
export function digestOf(text: string): string {
  const half = (seed?: number): string => (hashText(text, seed) >>> 0).toString(16).padStart(8, "0");
  return half() + half(0x9e3779b9);
}
