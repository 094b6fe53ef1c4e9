// An asc transform. V8 does not inline across WebAssembly functions, so Binaryen is told to inline all the small ones.
// `@inline` would do the same, but it is not TypeScript, and the linter could not read it.
export default class InlineMore {
  afterCompile(module) {
    this.binaryen.setAlwaysInlineMaxSize(60);
    module.runPasses(["remove-unused-brs", "simplify-locals", "vacuum", "inlining-optimizing"]);
  }
}
