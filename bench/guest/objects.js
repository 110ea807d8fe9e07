// Small, common operations on objects and arrays. Each entry does one of them n times.
class Point {
  x = 1
  y = 2
  z = 3
}

const nodes = Array.from({ length: 16 }, () => {
  class Base {
    visit() {}
  }
  return new (class extends Base {})()
})
const numbers = Array.from({ length: 20 }, (_, i) => i)
const record = { a: 1, b: 2, c: 3, d: 4 }

const each = (operation) => (n) => {
  for (let i = 0; i < n; i++) operation(i)
}

globalThis.operations = {
  "new of a class with three fields": each(() => new Point()),
  "an inherited method over 16 classes": each((i) => nodes[i & 15].visit()),
  "map, filter and slice of 20 numbers": each(() => numbers.map(Math.abs).filter(Boolean).slice(1)),
  "new Array(100), filled": each(() => Array(100).fill(0)),
  "a spread of four properties": each((i) => ({ ...record, e: i })),
  "Object.keys of four properties": each(() => Object.keys(record)),
  "a global replace in a short text": each(() => "a<b>c".replace(/[<>]/g, "_")),
}
