type KeyOf<Name extends string> = Name extends keyof SymbolConstructor ? SymbolConstructor[Name]
  : `~${Name}`;

/**
 * The type of `Symbol` in a file that declares a disposable class. In a project whose `lib` has no
 * `Symbol.dispose`, the method's key is then a harmless string, and the declarations still compile.
 */
export type WithDispose = Omit<SymbolConstructor, "dispose" | "asyncDispose"> & {
  readonly dispose: KeyOf<"dispose">;
  readonly asyncDispose: KeyOf<"asyncDispose">;
};
