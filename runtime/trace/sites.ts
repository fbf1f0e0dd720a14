import type { Place, Site } from "./events";

/** Equal for calls made at one place, whatever their callers. */
export function placeKey(place: Partial<Place> | null): string {
  return place ? `${place.line ?? 0}:${place.column ?? 0}:${place.file}` : "";
}

/** A fault in a loop asks for the same ones at every turn. */
const siteKeys = new WeakMap<object, string>();

/** Equal for calls made at one place through the same callers. */
export function siteKey(site: (Partial<Place> & { callers?: readonly Partial<Place>[] }) | null): string {
  if (!site?.callers) return placeKey(site);
  const key = siteKeys.get(site) ?? [site, ...site.callers].map(placeKey).join("\n");
  siteKeys.set(site, key);
  return key;
}

/** A site from a trace's JSON, which may leave out lines and columns. */
export function siteFrom(given: Site): Site {
  const place = placeFrom(given);
  const { callers } = given;
  return Array.isArray(callers) && callers.length > 0 ? { ...place, callers: callers.map(placeFrom) } : place;
}

/** The site of a stack's innermost frame. */
export function siteOfStack([innermost, ...callers]: readonly Place[]): Site | null {
  return innermost ? siteFrom({ ...innermost, callers }) : null;
}

function placeFrom({ file, line, column }: Place): Place {
  return { file: String(file), line: Number(line) || 0, column: Number(column) || 0 };
}
