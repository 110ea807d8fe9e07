// What a runtime does to the Node process around it.
import { readFileSync, statSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, onTestFinished, test } from "vitest"
import { compile, nativeDir, runNode, scratch, scratchNative } from "../support/programs.ts"
import { failure, isolations, start } from "../support/runtimes.ts"

const census = `
  import { readdirSync, readFileSync } from "node:fs"
  import { setTimeout as sleep } from "node:timers/promises"
  const comm = (task) => { try { return readFileSync("/proc/self/task/" + task + "/comm", "utf8") } catch { return "" } }
  const guestThreads = () => readdirSync("/proc/self/task").filter((task) => /guest|reaper/.test(comm(task))).length
  const untilNoGuests = async () => { while (guestThreads() > 0) await sleep(5) }
`

describe.each(isolations)("in %s isolation", (isolation) => {
  const begin = `const begin = (options) => Boam.start({ isolation: "${isolation}", ...options })\n`
  const outputOf = async (source) => {
    const { status, stdout, stderr } = await runNode(begin + source)
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" })
    return stdout
  }

  test("a busy runtime keeps Node alive, and an idle one does not", async () => {
    const source = `const js = await begin()
      await js.exec("void setInterval(() => {}, 10)")
      js.eval("new Promise((r) => setTimeout(r, 300, 'late'))").then(console.log)`
    expect(await outputOf(source)).toBe("late")
  })

  test("stopping ends the thread in a busy loop and in beam.call", async () => {
    const source = `${census}
      for (const code of ["beam.callAsync('enter'); for (;;);", "beam.call('enter')"]) {
        let entered; const waiting = new Promise((r) => (entered = r))
        const js = await begin({ exports: { enter: () => (entered(), new Promise(() => {})) } })
        const call = js.eval(code).catch((error) => error._tag)
        await waiting
        const before = guestThreads()
        await js.stop()
        await untilNoGuests()
        console.log(before, await call)
      }`
    expect(await outputOf(source)).toBe("1 RuntimeExited\n1 RuntimeExited")
  })

  test("start, call and stop cycles leave no thread or descriptor", async () => {
    const source = `${census}
      const cycles = async (count) => {
        for (let n = 0; n < count; n++) { const js = await begin(); await js.call("Math.abs", [n]); await js.stop() }
        await untilNoGuests()
        return [readdirSync("/proc/self/task").length, readdirSync("/proc/self/fd").length].join()
      }
      console.log(await cycles(5) === await cycles(200))`
    expect(await outputOf(source)).toBe("true")
  })

  test("process.exit() does not wait for a busy guest", async () => {
    const source = `const js = await begin({ exports: { quit: () => void setTimeout(() => process.exit(3), 20) } })
      await js.eval("beam.call('quit'); for (const keep = []; ; ) keep[keep.length % 1e4] = {}")`
    expect(await runNode(begin + source)).toMatchObject({ status: 3, stderr: "" })
  })

  test("terminating a worker that runs guests ends them, and nothing else", async () => {
    const inWorker = `const { parentPort } = require("node:worker_threads")
      import("boam").then(async ({ Boam }) => {
        ${begin}
        const [busy, chatty] = [await begin(), await begin({ exports: { up: () => parentPort.postMessage(1) } })]
        busy.eval("for (;;);"); chatty.eval("for (;;) beam.call('up')")
      })`
    const source = `${census}
      import { once } from "node:events"
      import { Worker } from "node:worker_threads"
      for (let n = 0; n < 4; n++) {
        const worker = new Worker(${JSON.stringify(inWorker)}, { eval: true, execArgv: [] })
        await once(worker, "message")
        await worker.terminate()
        await untilNoGuests()
      }
      console.log(await (await begin()).eval("'still here'"))`
    expect(await outputOf(source)).toBe("still here")
  })

  test("a panic in the engine is a runtime exit", async () => {
    const js = await start({ isolation })
    // Boa's module loading assumes that `then` cannot fail.
    await js.exec("Promise.prototype.constructor = { [Symbol.species]: 1 }")
    expect(await failure(js.loadModule("m", ""))).toMatchObject({
      _tag: "RuntimeExited",
      message: expect.stringContaining("the engine panicked"),
    })
    expect(await js.eval("1")).toBe(1)
  })
})

test("a thread that will not stop is answered for, abandoned, logged and counted", async () => {
  const folder = scratch()
  onTestFinished(folder.remove)
  compile("stall.c", join(folder.path, "stall.so"), "-shared", "-fPIC")
  const source = `import { Effect, Metric } from "effect"
    const js = await Boam.start({ prelude: "crypto" })
    const error = await js.eval("crypto.getRandomValues(new Uint8Array(12345))", { timeout: 1000 }).catch((e) => e)
    console.log(error.limit, await js.eval("'replaced'"))
    process.once("beforeExit", () => console.log(Effect.runSync(Metric.snapshot).find(({ id }) => id.includes("abandoned")).state.count))`
  const { status, stdout } = await runNode(source, { LD_PRELOAD: join(folder.path, "stall.so") })
  expect(stdout).toMatch(/^time replaced\n.*was abandoned[^]*\n1$/)
  expect(status).toBe(0)
})

describe("the loader", () => {
  const startError = async (folder, isolation = "thread") => {
    onTestFinished(folder.remove)
    const source = `await Boam.start({ isolation: "${isolation}" }).catch((error) => console.log(error._tag, error.message))`
    return (await runNode(source, { BOAM_NATIVE_DIR: folder.path })).stdout
  }

  test("says how to build an engine that is missing", async () => {
    expect(await startError(scratch())).toMatch(/^StartError .*no engine for .*npm run build:native/)
  })

  test("says how to replace an engine for another platform", async () => {
    const folder = scratch()
    const library = readFileSync(join(nativeDir, "boam.node"))
    // The machine type in the ELF header.
    library.writeUInt16LE(2, 18)
    writeFileSync(join(folder.path, "boam.node"), library)
    expect(await startError(folder)).toMatch(/^StartError .*does not load on .*npm run build:native/)
  })

  test("says when the child executable is missing", async () => {
    expect(await startError(scratchNative(), "process")).toMatch(
      /^StartError .*boam-child.*npm run build:native/,
    )
  })

  const withoutRunBit = () => {
    const folder = scratchNative()
    onTestFinished(folder.remove)
    writeFileSync(folder.child, readFileSync(join(nativeDir, "boam-child")), { mode: 0o640 })
    return folder
  }

  test("gives the child executable back a run bit that it has lost", async () => {
    const folder = withoutRunBit()
    const source = `console.log(await (await Boam.start({ isolation: "process" })).eval("6 * 7"))`
    expect((await runNode(source, { BOAM_NATIVE_DIR: folder.path })).stdout).toBe("42")
    expect(statSync(folder.child).mode & 0o777).toBe(0o750)
  })

  test("names the fix if it cannot, and threads still work", async () => {
    const source = `import fs from "node:fs"
      import { syncBuiltinESMExports } from "node:module"
      fs.chmodSync = () => { throw new Error("EROFS: read-only file system") }
      syncBuiltinESMExports()
      console.log(await (await Boam.start()).eval("6 * 7"))
      await Boam.start({ isolation: "process" }).catch((error) => console.log(error._tag, error.message))`
    expect((await runNode(source, { BOAM_NATIVE_DIR: withoutRunBit().path })).stdout).toMatch(
      /^42\nStartError .*chmod \+x ".*boam-child"/,
    )
  })

  test("is not needed for processes and supervisors", async () => {
    const source = `import { Process, Supervisor } from "boam"; import { Effect } from "effect"
      const tree = Supervisor.make({ strategy: "one_for_one", children: [Effect.never] })
      console.log((await Effect.runPromise(Effect.scoped(Effect.flatMap(tree, Supervisor.countChildren)))).active)`
    expect((await runNode(source, { BOAM_NATIVE_DIR: "/nonexistent" })).stdout).toBe("1")
  })
})
