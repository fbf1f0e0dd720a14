/** The method `name` of those objects that have it, as one function. Events are many, and most hooks have no user. */
export function hookOf<Owner extends object, Name extends keyof Owner>(
  owners: readonly Owner[],
  name: Name,
): (...args: Parameters<Extract<Owner[Name], (...args: never[]) => unknown>>) => void {
  const methods = owners.flatMap((owner) => {
    const method = owner[name];
    return typeof method === "function" ? [method.bind(owner)] : [];
  });
  if (methods.length === 1) return methods[0];
  return (...args) => {
    for (const method of methods) method(...args);
  };
}
