import { Boam } from "boam"
import { describe, expect, onTestFinished, test } from "vitest"
import { failure, isolations, start } from "../support/runtimes.ts"

const prelude = {
  filename: "work.js",
  source: `function step(n) { return n + 1 }
function light() { for (let n = 0; n < 1e6; ) n = step(n) }
function heavy() { for (let n = 0; n < 9e6; n++); }
function main() { for (let n = 0; n < 5; n++) light(), heavy(); return "done" }
function endless() { for (;;); }`,
}

/** The share of the time that each chain of calls took itself. */
const shares = ({ nodes, samples, timeDeltas, endTime }) => {
  const chainOf = (id) => {
    const caller = nodes.find(({ children }) => children.includes(id))
    return caller === undefined ? [] : [...chainOf(caller.id), nodes[id - 1].callFrame.functionName]
  }
  const result = {}
  for (const [index, id] of samples.entries()) {
    const chain = chainOf(id).join(" > ")
    result[chain] = (result[chain] ?? 0) + timeDeltas[index] / endTime
  }
  return result
}

describe.each(isolations)("in %s isolation", (isolation) => {
  test("a profile says which functions ran, who called them and where they are", async () => {
    const js = await start({ isolation, prelude })
    let profile
    expect(await js.call("main", [], { onProfile: (given) => (profile = given) })).toBe("done")
    expect(shares(profile)["main > heavy"]).toBeGreaterThan(0.1)
    expect(
      Object.keys(shares(profile)).filter((chain) => !/^main( > heavy| > light( > step)?)?$/.test(chain)),
    ).toEqual([])
    const heavy = profile.nodes.find(({ callFrame }) => callFrame.functionName === "heavy")
    expect(heavy.callFrame).toMatchObject({ url: "work.js", lineNumber: 2 })
    expect(heavy.hitCount).toBe(profile.samples.filter((id) => id === heavy.id).length)
  })

  test("a call that is killed gives its profile too", async () => {
    const js = await start({ isolation, prelude })
    let profile
    const error = await failure(js.call("endless", [], { cpu: 200, onProfile: (given) => (profile = given) }))
    expect(error).toMatchObject({ limit: "cpu" })
    expect(Object.keys(shares(profile))).toEqual(["endless"])
  })

  test("a pool's run is profiled without its waits", async () => {
    const pool = await Boam.pool({ isolation, prelude, size: 1 })
    onTestFinished(() => pool.stop())
    let profile
    const { usage } = await pool.run("await new Promise((done) => setTimeout(done, 300)); main()", {
      onProfile: (given) => (profile = given),
    })
    expect(shares(profile)).toSatisfy((found) =>
      Object.keys(found).some((chain) => chain.endsWith("main > heavy")),
    )
    expect(profile.endTime / 1000).toBeLessThan(usage.cpuMillis + 50)
  })
})

test("a failing onProfile does not cost the call its result", async () => {
  const js = await start()
  const onProfile = () => {
    throw new Error("the disk is full")
  }
  expect(await js.eval("1 + 1", { onProfile })).toBe(2)
})

test("onProfile must be a function", async () => {
  const js = await start()
  const error = await failure(js.eval("1", { onProfile: "out.cpuprofile" as never }))
  expect(error).toEqual(new TypeError('onProfile must be a function, but got "out.cpuprofile"'))
})
