// Gives globalThis further names.
export default (names: readonly string[]): void => {
  const { defineProperty } = Reflect
  const Refusal = TypeError
  const value = globalThis
  for (const name of names) {
    if (!defineProperty(value, name, { value, writable: true, enumerable: false, configurable: true })) {
      throw new Refusal(`Cannot make "${name}" a name for globalThis: it is read-only. Use another name.`)
    }
  }
}
