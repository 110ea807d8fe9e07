/** A binary min-heap from which any item can be removed. An item's order must not change while it is inside. */
export class Heap<A> {
  private readonly items: Array<A> = []
  private readonly positions = new Map<A, number>()
  private readonly precedes: (a: A, b: A) => boolean

  constructor(precedes: (a: A, b: A) => boolean) {
    this.precedes = precedes
  }

  get first(): A | undefined {
    return this.items[0]
  }

  add(item: A): void {
    this.settle(item, this.items.push(item) - 1)
  }

  /** Does nothing if `item` is not inside. */
  delete(item: A): void {
    const position = this.positions.get(item)
    if (position === undefined) return
    this.positions.delete(item)
    const last = this.items.pop()!
    if (last !== item) this.settle(last, position)
  }

  /** Puts `item` into the hole at `start`, after moving that hole up or down to where `item` belongs. */
  private settle(item: A, start: number): void {
    const { items, precedes } = this
    let hole = start
    const moveHoleTo = (position: number): void => {
      this.place(items[position]!, hole)
      hole = position
    }
    while (hole > 0 && precedes(item, items[(hole - 1) >> 1]!)) moveHoleTo((hole - 1) >> 1)
    for (let left = 2 * hole + 1; left < items.length; left = 2 * hole + 1) {
      const child = left + 1 < items.length && precedes(items[left + 1]!, items[left]!) ? left + 1 : left
      if (!precedes(items[child]!, item)) break
      moveHoleTo(child)
    }
    this.place(item, hole)
  }

  private place(item: A, position: number): void {
    this.items[position] = item
    this.positions.set(item, position)
  }
}
