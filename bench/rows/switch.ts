// Whether a `switch` of constants takes as long with many cases as with few.
import { Boam } from "boam"
import { check, microsEach, race } from "../harness/measure.ts"
import { type Benchmark, compared } from "../harness/row.ts"
import { sized } from "../harness/settings.ts"

/** Makes a switch of `n` cases, and a loop that goes through them in turn and counts the right answers. */
const withCases = (n: number): string => `
  function pick(x) { switch (x) { ${Array.from({ length: n }, (_, i) => `case ${i}: return ${i};`).join(" ")} } }
  function visit(steps) { let right = 0; for (let i = 0; i < steps; i++) right += pick(i % ${n}) === i % ${n}; return right }`

export const switchCases: Benchmark = {
  id: "switch",
  peers: [],
  run: async () => {
    const steps = sized(200_000, 1000)
    const many = await Boam.start({ prelude: withCases(10_000) })
    const few = await Boam.start({ prelude: withCases(10) })
    const each = (js: Boam.Runtime) => () =>
      microsEach(steps, async () => check(await js.call("visit", [steps]), steps))
    const figures = await race({ ours: each(many), "of 10:": each(few) }, 5)
    await Promise.all([many.stop(), few.stop()])
    return [compared("A switch of 10,000 constant cases", "µs", figures, { target: 2.5 })]
  },
}
