// Iteration for the interfaces that are lists of name and value pairs.

const ITERATOR_PROTOTYPE: object = Object.getPrototypeOf(Object.getPrototypeOf([].values()))

/**
 * Gives a class `entries`, `keys`, `values`, `forEach` and an iterator. `pairsOf` is asked at every step, so that
 * iteration sees changes, and it must throw for an object of another class.
 */
export function iterateAsPairs<Owner>(
  Class: { prototype: Owner },
  name: string,
  pairsOf: (owner: Owner) => readonly (readonly [string, unknown])[],
): void {
  type Pick = (pair: readonly [string, unknown]) => unknown
  class PairIterator {
    readonly #owner: Owner
    readonly #pick: Pick
    #index = 0

    constructor(owner: Owner, pick: Pick) {
      pairsOf(owner)
      this.#owner = owner
      this.#pick = pick
    }

    next(): IteratorResult<unknown> {
      const pair = pairsOf(this.#owner)[this.#index]
      if (!pair) return { value: undefined, done: true }
      this.#index++
      return { value: this.#pick(pair), done: false }
    }
  }
  Object.setPrototypeOf(PairIterator.prototype, ITERATOR_PROTOTYPE)
  Object.defineProperty(PairIterator.prototype, Symbol.toStringTag, {
    value: `${name} Iterator`,
    configurable: true,
  })

  const methods = {
    keys(this: Owner) {
      return new PairIterator(this, (pair) => pair[0])
    },
    values(this: Owner) {
      return new PairIterator(this, (pair) => pair[1])
    },
    entries(this: Owner) {
      return new PairIterator(this, (pair) => [pair[0], pair[1]])
    },
    forEach(this: Owner, callback: unknown, self: unknown = undefined) {
      if (typeof callback !== "function")
        throw new TypeError(`${name}.forEach: the callback is not a function.`)
      for (let index = 0, pair; (pair = pairsOf(this)[index]); index++) {
        Reflect.apply(callback, self, [pair[1], pair[0], this])
      }
    },
  }
  const descriptors = Object.getOwnPropertyDescriptors(methods)
  Object.defineProperties(Class.prototype, descriptors)
  Object.defineProperty(Class.prototype, Symbol.iterator, { ...descriptors.entries, enumerable: false })
}
