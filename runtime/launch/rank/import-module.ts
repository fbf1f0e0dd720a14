/** Given to a bundle by cached-start.ts. */
declare const starterImport: ((url: string) => Promise<unknown>) | undefined;

/** `import()`, however this bundle was started. */
export function importModule(url: string): Promise<unknown> {
  return typeof starterImport === "function" ? starterImport(url) : import(url);
}
