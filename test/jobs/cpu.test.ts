import { Boam } from "boam"
import { describe, expect, onTestFinished, test } from "vitest"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

/** Spends this much of the host thread's own CPU time, or more. */
const burn = (millis) => {
  const began = process.cpuUsage()
  while (process.cpuUsage(began).user + process.cpuUsage(began).system < millis * 1000);
}

const prelude = `function spin() {
  for (let n = 0; ; ) n = step(n)
}
const step = (n) => n + 1
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
const work = (rounds) => { for (let n = 0; n < rounds; n++); }`

describe.each(isolations)("in %s isolation", (isolation) => {
  const startJs = (options = {}) =>
    start({ isolation, prelude: { source: prelude, filename: "lib.js" }, ...options })

  test.each([
    ["limits.cpu", { limits: { cpu: 50 } }, {}, "cpu"],
    ["the call's cpu", {}, { cpu: "50 millis" }, "cpu"],
    ["the call's timeout", {}, { timeout: 200 }, "time"],
  ])(
    "a loop passes %s, and the error says where the guest was",
    async (_, options, callOptions: any, limit) => {
      const js = await startJs(options)
      const error = await failure(js.eval("\n  spin()", callOptions))
      expect(error).toMatchObject({ _tag: "LimitExceeded", limit })
      expect(error.guestStack).toMatch(/at spin \(lib\.js:2:\d+\)\n {4}at <eval>:2:3$/)
      expect(await js.eval("1")).toBe(1)
    },
  )

  test("a time kill in a blocking host call says where the guest was", async () => {
    const js = await startJs({ expose: { upstream: () => new Promise(() => {}) } })
    const error = await failure(js.eval("const load = () => upstream()\nload()", { timeout: 300 }))
    expect(error.guestStack).toMatch(/^ {4}at load \(<eval>:1:\d+\)\n {4}at <eval>:2:1$/)
  })

  test("the place of a kill is that in the TypeScript", async () => {
    const js = await startJs()
    const error = await failure(
      js.eval("enum E { a }\n\n\n\n\n\n\nspin()", { cpu: 50, language: "typescript" }),
    )
    expect(error.guestStack).toMatch(/at <eval\.ts>:8:1$/)
  })

  test("waiting costs no CPU time", async () => {
    const js = await startJs({
      limits: { cpu: 100 },
      exports: { slow: () => new Promise((r) => setTimeout(r, 150)) },
    })
    const { usage } = await js.run("await sleep(150); beam.call('slow'); await beam.callAsync('slow')")
    expect(usage.wallMillis).toBeGreaterThan(400)
    expect(usage.cpuMillis).toBeLessThan(100)
  })

  test("many short turns add up", async () => {
    const js = await startJs({ limits: { cpu: 50 } })
    expect(await failure(js.eval("for (;;) { work(2000); await sleep(1) }"))).toMatchObject({ limit: "cpu" })
  })

  test("a call is charged for its own work alone when calls overlap", async () => {
    const release = gate()
    const js = await startJs({ exports: { hold: () => release.opened } })
    const light = js.run("await beam.callAsync('hold'); await globalThis.shared", { cpu: 100 })
    await js.exec(
      "globalThis.shared = new Promise((resolve) => (globalThis.finish = resolve)); setTimeout(() => {}, 1e6)",
    )
    release.open()
    let spent = 0
    while (spent < 250) spent += (await js.run("await 0; work(5e5)")).usage.cpuMillis
    await js.run("finish(); await 0; work(5e5)")
    expect((await light).usage.cpuMillis).toBeLessThan(50)
  })

  test("the call that spins is blamed, and not the one that waits", async () => {
    const js = await startJs({ limits: { cpu: 100 } })
    const calls = [
      js.eval("await sleep(1e6)"),
      js.eval("await sleep(1); spin()"),
      js.eval("await sleep(1e6)"),
    ]
    const errors = await Promise.all(calls.map(failure))
    expect(errors.map((error) => error.limit ?? error._tag)).toEqual([
      "RuntimeExited",
      "cpu",
      "RuntimeExited",
    ])
  })

  test("a call's cpu replaces limits.cpu, and a prelude is not bound by it", async () => {
    const js = await startJs({ limits: { cpu: 1 }, prelude: [prelude, "work(2e6)"] })
    expect(await js.eval("work(2e6); 1", { cpu: Infinity })).toBe(1)
  })

  test("what the host computes for a call is billed, and counts towards its limit", async () => {
    const js = await startJs({ expose: { burn } })
    expect((await js.run("burn(60)")).usage.cpuMillis).toBeGreaterThan(20)
    expect(await failure(js.eval("for (;;) burn(2)", { cpu: 100 }))).toMatchObject({ limit: "cpu" })
    expect(await failure(js.eval("burn(200)", { cpu: 20 }))).toMatchObject({ limit: "cpu" })
  })

  test("work between calls is bounded too", async () => {
    const exited = gate()
    const js = await startJs({ limits: { cpu: 100 }, onExit: exited.open })
    await js.exec("setInterval(() => work(2000), 1)")
    // An idle runtime does not keep Node alive, and this wait has no call of its own.
    const keepAlive = setInterval(() => {}, 1000)
    const reason: any = await exited.opened
    clearInterval(keepAlive)
    expect(String(reason.cause)).toMatch(/CPU limit of 100 ms between calls/)
  })

  test("each job of a pool has the whole limit", async () => {
    const pool = await Boam.pool({ isolation, size: 1, prelude, limits: { cpu: 200 } })
    onTestFinished(() => pool.stop())
    for (let spent = 0; spent < 500;) spent += (await pool.run("work(2e5)")).usage.cpuMillis
    expect(await failure(pool.run("spin()"))).toMatchObject({ limit: "cpu" })
  })
})

test.each([0, -1, "soon"])("a cpu of %j is refused", async (cpu: any) => {
  expect(await failure(Boam.start({ limits: { cpu } }))).toMatchObject({
    _tag: "StartError",
    message: expect.stringMatching(/limits\.cpu must be/),
  })
  expect(await failure((await start()).eval("1", { cpu }))).toBeInstanceOf(TypeError)
})
