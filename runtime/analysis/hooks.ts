/**
 * The method `name` of those objects that have it, as one function of up to three arguments. Events are many, and
 * most hooks have few users.
 */
export function hookOf<Owner extends object, Name extends keyof Owner>(
  owners: readonly Owner[],
  name: Name,
): NonNullable<Owner[Name]> {
  const methods = owners.flatMap((owner) => {
    const method = owner[name];
    return typeof method === "function" ? [method.bind(owner)] : [];
  });
  if (methods.length <= 1) return methods[0] ?? doNothing;
  return ((a: unknown, b: unknown, c: unknown): void => {
    for (let i = 0; i < methods.length; i++) methods[i](a, b, c);
  }) as NonNullable<Owner[Name]>;
}

function doNothing(): void {}
