/** Node prints an Effect error as a bare object. This gives the classes back their name, message and stack. */
export const printAsErrors = (...classes: ReadonlyArray<{ readonly prototype: Error }>): void => {
  for (const { prototype } of classes)
    Object.defineProperty(prototype, Symbol.for("nodejs.util.inspect.custom"), {
      value: undefined,
      writable: true,
    })
}
