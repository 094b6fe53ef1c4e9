/** Gives a property a value that assignments leave as it is. Unlike a read-only property, it does not make them throw. */
export function pin<T extends object>(object: T, name: string, value: unknown): T {
  return Object.defineProperty(object, name, { get: () => value, set: () => {} });
}
