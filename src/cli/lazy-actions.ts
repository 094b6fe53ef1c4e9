type Action = (...args: unknown[]) => Promise<void>;

/** Names a module's functions as actions. The module loads only when one runs, which keeps a join's start lean. */
export function lazyActions<Module>(load: () => Promise<Module>): (name: keyof Module) => Action {
  return (name) =>
    async (...args) =>
      ((await load())[name] as Action)(...args);
}
