// Guests that never end by themselves. A kill has to reach each kind by a different way.
globalThis.loops = {
  bytecode() {
    for (;;);
  },
  async promises() {
    for (;;) await Promise.resolve()
  },
  regex: () => /^(a+)+\1$/.test(`${"a".repeat(64)}b`),
  builtin: () => Array.prototype.indexOf.call({ length: 2 ** 53 - 1 }, 1),
  bigint() {
    for (let n = 3n; ; n++) globalThis.digits = n ** 500_000n
  },
}

const hoard = (make) => () => {
  const kept = []
  for (let i = 0; ; i++) kept.push(make(i))
}

globalThis.hoards = {
  objects: hoard((i) => ({ i, pair: [i, i] })),
  strings: hoard((i) => String(i).padEnd(8, ".").repeat(1000)),
  // Copies, since pages that are never written take no memory.
  buffers: hoard(() => (globalThis.block ??= new Float64Array(8192).fill(1)).buffer.slice()),
}
