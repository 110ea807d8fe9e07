// `snapshot: true`: what forks share, what they do not, and what is left of them.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { readdirSync, readFileSync, readlinkSync } from "node:fs"
import { it } from "@effect/vitest"
import { Boam, Dispatcher, Process, Runtime, Supervisor } from "boam"
import * as Effect from "effect/Effect"
import { describe, expect, onTestFinished, test, vi } from "vitest"
import { childrenOf, compile, nodeArgs, root, runNode, scratchNative, statusOf } from "../support/programs.ts"
import { failure, start } from "../support/runtimes.ts"

const snapshot = { isolation: "process", snapshot: true } as const
const patiently = { timeout: 20_000 }
const wardensOf = (host: number) => childrenOf(host).filter((pid) => statusOf(pid)?.Name === "boam-child")
/** The template, then its forks. */
const members = () => wardensOf(process.pid).flatMap(childrenOf)

/** Options whose prelude counts its runs. */
const counting = (prelude = "") => {
  const runs = { count: 0 }
  return {
    runs,
    options: {
      ...snapshot,
      exports: { ran: () => ++runs.count },
      prelude: `var run = beam.call("ran"); ${prelude}`,
    },
  }
}

const startPool = async (options) => {
  const pool = await Boam.pool({ size: 1, ...snapshot, ...options })
  onTestFinished(() => pool.stop())
  return pool
}

describe("the prelude runs once", () => {
  test("for every job of a pool, which sees no change that another made", async () => {
    const { runs, options } = counting("const library = { uses: 0, tag: (parts) => parts }")
    const pool = await startPool({ ...options, size: 2, maxSize: 4 })
    const job = "Array.prototype.mark ??= Math.random(); [run, ++library.uses, [].mark]"
    const results: Array<any> = await Promise.all(Array.from({ length: 40 }, () => pool.eval(job)))
    expect(results.map((result) => result.slice(0, 2))).toEqual(results.map(() => [1, 1]))
    expect(new Set(results.map((result) => result[2])).size).toBe(40)
    expect(runs.count).toBe(1)
  })

  test("for the restarts of Boam.start, which keep what was extended", async () => {
    const { runs, options } = counting()
    const js = await start(options)
    await js.extend({ prelude: "var added = (globalThis.added ?? 0) + 1" })
    await js.exec("run = 'changed'")
    expect(await failure(js.eval("for (;;);", { timeout: 30 }))).toMatchObject({ limit: "time" })
    expect(await js.eval("[run, added]")).toEqual([1, 1])
    expect(runs.count).toBe(1)
  })

  it.live("for the restarts of a supervised runtime, and its template ends with the tree", () =>
    Effect.gen(function* () {
      const { runs, options } = counting()
      const children = [Runtime.childSpec({ ...options, name: "rules" })]
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* Supervisor.make({ maxRestarts: 10, children })
          for (let n = 0; n < 5; n++) {
            yield* Process.exit(yield* Process.resolve("rules"), "kill")
            expect(yield* Runtime.named("rules").eval("run++")).toBe(1)
          }
        }),
      )
      expect(runs.count).toBe(1)
      yield* Effect.promise(() => vi.waitFor(() => expect(wardensOf(process.pid)).toEqual([]), patiently))
    }),
  )

  test("but a reset runs it again, in the same process", async () => {
    const js = await start(counting().options)
    await js.reset()
    expect(await js.eval("run")).toBe(2)
  })
})

describe("a fork", () => {
  test("has random numbers of its own, even if the prelude drew some", async () => {
    const pool = await startPool({ prelude: "Math.random(); crypto.randomUUID()" })
    const draws: Array<unknown> = []
    for (let n = 0; n < 25; n++)
      draws.push(...(await pool.eval<Array<unknown>>("[Math.random(), crypto.randomUUID()]")))
    expect(new Set(draws).size).toBe(50)
  })

  test("has a clock that starts with it", async () => {
    const prelude =
      "await new Promise((done) => setTimeout(done, 50)); var before = [performance.timeOrigin, performance.now()]"
    const js = await start({ ...snapshot, prelude })
    const [[origin, elapsed], ownOrigin, drift] = await js.eval<any>(
      "[before, performance.timeOrigin, performance.timeOrigin + performance.now() - Date.now()]",
    )
    expect(ownOrigin).toBeGreaterThanOrEqual(origin + elapsed)
    expect(Math.abs(drift)).toBeLessThan(40)
  })

  test("keeps its own CPU and memory limits", async () => {
    const pool = await startPool({
      limits: { cpu: 50, memory: "16MB" },
      prelude: "for (const end = Date.now() + 100; Date.now() < end; );",
    })
    expect((await pool.run("1")).usage.cpuMillis).toBeLessThan(50)
    expect(await failure(pool.eval("function spin() { for (;;); } spin()"))).toMatchObject({
      limit: "cpu",
      guestStack: expect.stringContaining("spin"),
    })
    expect(
      await failure(
        pool.eval("for (const all = []; ; ) all.push('x'.repeat(1e5) + all.length)", { cpu: 30_000 }),
      ),
    ).toMatchObject({ limit: "memory" })
    expect(await pool.eval("1")).toBe(1)
  })

  test("reports errors in the prelude's TypeScript and modules at their own places", async () => {
    const modules = {
      "lib/a.js": { source: "export const next = () => import('./b.js')", filename: "other/name.js" },
      "lib/b.js": "export default 7",
    }
    const prelude = [
      {
        source: "enum Kind { A }\nfunction fail(): never {\n  throw new Error('no')\n}",
        filename: "rules.ts",
      },
      "import { next } from 'lib/a.js'",
    ]
    const js = await start({ ...snapshot, modules, prelude })
    expect((await failure(js.call("fail"))).location).toMatchObject({ filename: "rules.ts", line: 3 })
    expect(await js.eval("(await next()).default")).toBe(7)
  })

  test("is confined, and shares no socket and no writable memory with the template or a sibling", async () => {
    await startPool({ size: 2 })
    const [, ...forks] = members()
    expect(forks).toHaveLength(2)
    const opened = (pid) =>
      readdirSync(`/proc/${pid}/fd`)
        .map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`))
        .filter((target) => target !== "/dev/null")
    // A fork closes its copy of the link to the warden just after the host has heard of it.
    await vi.waitFor(() => expect(forks.map((pid) => opened(pid).length)).toEqual([1, 1]), patiently)
    const all = members().flatMap(opened)
    expect(new Set(all).size).toBe(all.length)
    for (const pid of members()) {
      expect(statusOf(pid)).toMatchObject({ Seccomp: "2", NoNewPrivs: "1" })
      expect(readFileSync(`/proc/${pid}/maps`, "utf8")).not.toMatch(/ .w.s /)
    }
  })
})

describe("a start fails with the cause", () => {
  const exports = {
    slow: () => new Promise(() => {}),
    keep: Dispatcher.handler({ input: [Dispatcher.callback()] }, () => {}),
  }
  test.each([
    ["setTimeout(() => {}, 1e5); setInterval(() => {}, 1e5)", "left 2 timers"],
    ["void beam.callAsync('slow')", "left 1 host call"],
    ["beam.call('keep', () => {})", "left 1 callback"],
    ["beam.onMessage(() => {})", "process functions"],
    ["throw new RangeError('no')", "no"],
  ])("if the prelude is %s", async (prelude, cause) => {
    const error = await failure(Boam.start({ ...snapshot, exports, prelude }))
    expect(error).toMatchObject({ _tag: "StartError", message: expect.stringContaining(cause) })
    await vi.waitFor(() => expect(wardensOf(process.pid)).toEqual([]), patiently)
  })

  test("if the prelude passes a limit", async () => {
    const error = await failure(
      Boam.pool({ ...snapshot, size: 2, prelude: "for (;;);", limits: { timeout: 50 } }),
    )
    expect(error).toMatchObject({ _tag: "StartError", cause: { limit: "time" } })
    await vi.waitFor(() => expect(wardensOf(process.pid)).toEqual([]), patiently)
  })

  test.each([
    [{ snapshot: true }, 'snapshot needs isolation: "process"'],
    [{ ...snapshot, snapshot: "yes" }, "snapshot must be true or false"],
  ])("for the options %j", async (options: any, message) => {
    expect((await failure(Boam.start(options))).message).toContain(message)
  })
})

describe("the template", () => {
  test("is replaced if it dies, and its forks live on", async () => {
    const { runs, options } = counting()
    const js = await start(options)
    await js.exec("var kept = 1")
    process.kill(members()[0]!, "SIGKILL")
    expect(await js.eval("kept")).toBe(1)
    await failure(js.eval("for (;;);", { timeout: 1 }))
    expect(await js.eval("run")).toBe(2)
    expect(runs.count).toBe(2)
    await vi.waitFor(() => expect(wardensOf(process.pid)).toHaveLength(1), patiently)
  })

  // The warden, the template and the fork end in an order that varies.
  test("is replaced if its warden is killed, which ends its forks", { repeats: 30 }, async () => {
    const js = await start(counting().options)
    const [before, call] = [members(), failure(js.eval("for (;;);"))]
    process.kill(wardensOf(process.pid)[0]!, "SIGKILL")
    expect(await call).toMatchObject({ _tag: "RuntimeExited", message: expect.stringContaining("SIGKILL") })
    expect(await js.eval("run")).toBe(2)
    await vi.waitFor(() => expect(before.filter(isRunning)).toEqual([]), patiently)
    await js.stop()
    await vi.waitFor(() => expect(wardensOf(process.pid)).toEqual([]), patiently)
  })
})

const isRunning = (pid: number) => statusOf(pid)?.State?.startsWith("Z") === false

describe("nothing is left", () => {
  test.each(["start", "pool"])("after the stop of Boam.%s", async (kind) => {
    const js = await Boam[kind](snapshot)
    await js.eval("1")
    const all = [...wardensOf(process.pid), ...members()]
    expect(all.length).toBeGreaterThanOrEqual(3)
    await js.stop()
    await vi.waitFor(
      () => expect([...all, ...wardensOf(process.pid)].filter(statusOf)).toEqual([]),
      patiently,
    )
  })

  test("to keep Node alive", async () => {
    const source = `const pool = await Boam.pool(${JSON.stringify(snapshot)}); console.log(await pool.eval("1 + 1"))`
    expect(await runNode(source)).toEqual({ status: 0, stdout: "2", stderr: "" })
  })

  test("after the host is killed while a fork is busy", async () => {
    const source = `const js = await Boam.start({ ...${JSON.stringify(snapshot)}, exports: { enter: () => console.log("busy") } })
      await js.eval("beam.call('enter'); for (;;);")`
    const host = spawn(process.execPath, nodeArgs(source), { cwd: root })
    onTestFinished(() => void host.kill("SIGKILL"))
    await once(host.stdout, "data")
    const all = wardensOf(host.pid!).flatMap((warden) => [warden, ...childrenOf(warden)])
    expect(all).toHaveLength(3)
    host.kill("SIGKILL")
    await vi.waitFor(() => expect(all.filter(isRunning)).toEqual([]), patiently)
  })
})

describe("with native code in its processes", () => {
  const standIn = (...flags) => {
    const native = scratchNative()
    onTestFinished(native.remove)
    compile("breeder.c", native.child, "-rdynamic", "-ldl", ...flags)
    return { BOAM_NATIVE_DIR: native.path }
  }

  test("neither a template nor a fork can multiply, leave its group or outlive the host", async () => {
    const source = `const wait = "await new Promise((done) => setTimeout(done, 20))"
      const js = await Boam.start({ ...${JSON.stringify(snapshot)}, prelude: wait, exports: { enter: () => console.log("busy") } })
      await js.eval(wait + "; beam.call('enter'); for (;;);")`
    const host = spawn(process.execPath, nodeArgs(source), {
      cwd: root,
      env: { ...process.env, ...standIn() },
    })
    onTestFinished(() => void host.kill("SIGKILL"))
    await once(host.stdout, "data")
    const all = wardensOf(host.pid!).flatMap(childrenOf)
    const notices = all.map((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0")[0])
    expect(notices).toEqual(["successes=0", "successes=0"])
    host.kill("SIGKILL")
    await vi.waitFor(() => expect(all.filter(isRunning)).toEqual([]), patiently)
  })

  test("where forks cannot be supervised, the prelude runs each time", async () => {
    // Many times, since the warden's last report races the host's order to kill the template.
    const source = `const outcomes = new Set()
      for (let round = 0; round < 40; round++) {
        let runs = 0
        const pool = await Boam.pool({ ...${JSON.stringify(snapshot)}, size: 1, exports: { ran: () => ++runs }, prelude: "var run = beam.call('ran')" })
        outcomes.add([await pool.eval("run"), await pool.eval("run")].join(" "))
        await pool.stop()
      }
      console.log(...outcomes)`
    expect(await runNode(source, standIn("-DNO_LISTENER"))).toEqual({ status: 0, stdout: "1 2", stderr: "" })
  })
})
