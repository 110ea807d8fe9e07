// The guest. Each key has a runtime of its own, and so a list of its own.
let items = []

globalThis.cart = {
  add: (item) => void items.push(item),
  items: () => items,
  restore: (saved) => void (items = saved),
  describe: () => ({ node, size: items.length }),
}
