/** Seeded choices. One seed gives the same sequence on every machine. */
export class Random {
  #state: number

  constructor(seed: number) {
    this.#state = seed
    this.#state = this.bits()
  }

  /** 32 bits, from a counter that is put through an integer hash. */
  bits(): number {
    let x = (this.#state = (this.#state + 0x9e3779b9) | 0)
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad)
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97)
    return (x ^ (x >>> 15)) >>> 0
  }

  /** An integer from `least` to `most`. */
  between(least: number, most: number): number {
    return least + (this.bits() % (most - least + 1))
  }

  chance(probability: number): boolean {
    return this.bits() < probability * 2 ** 32
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T
  }

  /** One of the words of `list`. */
  word(list: string): string {
    return this.pick(list.trim().split(/\s+/))
  }

  /** Runs one of the choices, in proportion to their weights. `false` is a weight of 0. */
  weighted<T>(choices: readonly (readonly [weight: number | false, make: () => T])[]): T {
    let left = (this.bits() / 2 ** 32) * choices.reduce((sum, [weight]) => sum + Number(weight), 0)
    for (const [weight, make] of choices) if ((left -= Number(weight)) < 0) return make()
    throw new Error("every weight is 0")
  }

  many<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: this.between(least, most) }, make)
  }
}
