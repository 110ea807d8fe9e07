// A guest that keeps the ids of the calls that it has run.
let ids = []

globalThis.ledger = {
  restore: (saved) => void (ids = saved),
  ids: () => ids,
  where: () => runner,
  same: (value) => value,
  add(id) {
    beam.call("ran", id)
    ids.push(id)
    return runner
  },
  /** As `add`, but on the runner `stuckOn` it never ends. */
  async stick(id, stuckOn) {
    if (runner !== stuckOn) return this.add(id)
    beam.call("ran", id)
    await new Promise(() => {})
  },
  /** As `add`, but it ends only when its runner is told to stop. */
  async linger(id) {
    this.add(id)
    await beam.callAsync("stopping")
    await new Promise((resolve) => setTimeout(resolve, 500))
    return runner
  },
  spin(id) {
    beam.call("ran", id)
    for (;;);
  },
}
