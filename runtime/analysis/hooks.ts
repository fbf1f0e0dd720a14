/**
 * The method `name` of those objects that have it, as one function of up to three arguments; undefined where none has.
 * Events are many, and most hooks have few users.
 */
export function hookOf<Owner extends object, Name extends keyof Owner>(
  owners: readonly Owner[],
  name: Name,
): Owner[Name] | undefined {
  const methods: ((a: unknown, b: unknown, c: unknown) => void)[] = [];
  for (const owner of owners) {
    const method = owner[name];
    if (typeof method === "function") methods.push(method.bind(owner));
  }
  if (methods.length <= 1) return methods[0] as Owner[Name] | undefined;
  return ((a: unknown, b: unknown, c: unknown): void => {
    for (let i = 0; i < methods.length; i++) methods[i](a, b, c);
  }) as Owner[Name];
}
