type Action = (...args: unknown[]) => Promise<void>;

/** Makes commander actions from a module's functions. The module loads only when one runs, so joins start faster. */
export function lazyActions<Module>(load: () => Promise<Module>): (name: keyof Module) => Action {
  return (name) =>
    async (...args) =>
      ((await load())[name] as Action)(...args);
}
