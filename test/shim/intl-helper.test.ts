// The Node process that runs Intl for guests in process isolation.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { afterAll, afterEach, describe, expect, onTestFinished, test, vi } from "vitest"
import { childrenOf, nativeDir, nodeArgs, root, runNode, scratch, statusOf } from "../support/programs.ts"
import { failure, start } from "../support/runtimes.ts"

const node = process.execPath
const folder = scratch()
const [faultyNode, hangMark] = [join(folder.path, "node"), join(folder.path, "hanging")]
const fixture = join(root, "test/shim/fixtures/faulty-intl.cjs")
writeFileSync(faultyNode, `#!/bin/sh\nHANG_MARK='${hangMark}' exec '${node}' -r '${fixture}' "$@"\n`, {
  mode: 0o755,
})

const until = (condition) => vi.waitUntil(condition, { timeout: 50_000, interval: 10 })
/** A process that has ended may stay a zombie, if nobody is left to reap it. */
const ended = (pid) => until(() => (statusOf(pid)?.State ?? "Z").startsWith("Z"))
const listOf = (pid, file) => readFileSync(`/proc/${pid}/${file}`, "utf8").split("\0").filter(Boolean)
const helpersOf = (parent = process.pid) =>
  childrenOf(parent).filter((pid) => statusOf(pid)?.Name !== "boam-child")

const guest = () => start({ isolation: "process" })
const FORMAT = `(1234.5).toLocaleString("de")`
const fault = (code) => `new Intl.DisplayNames("en", { type: "region" }).of("${code}")`

afterEach(async () => {
  process.execPath = node
  vi.unstubAllEnvs()
  rmSync(hangMark, { force: true })
  for (const pid of helpersOf()) process.kill(pid, "SIGKILL")
  await until(() => helpersOf().length === 0)
})
afterAll(folder.remove)

test("it starts on first use, and only for process isolation, whose guests share it", async () => {
  const [inThread, ...guests] = [await start(), await guest(), await guest()]
  await inThread.eval(FORMAT)
  expect(helpersOf()).toEqual([])
  expect(await Promise.all(guests.map((js) => js.eval(FORMAT)))).toEqual(["1.234,5", "1.234,5"])
  expect(helpersOf()).toHaveLength(1)
})

test("it has none of the host's variables or flags", async () => {
  vi.stubEnv("SECRET", "1").stubEnv("NODE_OPTIONS", "--no-such-flag").stubEnv("TZ", "Asia/Tokyo")
  process.execArgv.push("--no-deprecation")
  onTestFinished(() => void process.execArgv.pop())
  await (await guest()).eval(FORMAT)
  const [pid] = helpersOf()
  const names = listOf(pid, "environ").map((entry) => entry.split("=")[0])
  expect(names.filter((name) => !name.startsWith("NODE_CHANNEL_")).toSorted()).toEqual(["LC_ALL", "TZ"])
  expect(listOf(pid, "cmdline")).not.toContain("--no-deprecation")
})

test("it follows a change of the host's time zone", async () => {
  const js = await guest()
  for (const zone of ["Asia/Tokyo", "America/Lima"]) {
    vi.stubEnv("TZ", zone)
    expect(await js.eval("Intl.DateTimeFormat().resolvedOptions().timeZone")).toBe(zone)
  }
})

describe("a failure costs at most the request that was being worked on", () => {
  test.each([
    ["die", "was killed by SIGKILL"],
    ["hang", "took more than 5000 ms"],
  ])("%s", async (code, how) => {
    process.execPath = faultyNode
    const [victim, ...others] = await Promise.all([guest(), guest(), guest()])
    const first = Number(await victim.eval(fault("pid")))
    const busy = `Array.from({ length: 100 }, () => ${FORMAT})`
    const [caught, ...results] = await Promise.all([
      victim.eval(`try { ${fault(code)} } catch (error) { String(error) }`),
      ...others.map((js) => js.eval(busy)),
    ])
    expect(caught).toBe(`Error: Intl gave no answer, because the process that runs it ${how}`)
    expect(results.flat()).toEqual(Array(200).fill("1.234,5"))
    expect(Number(await victim.eval(fault("pid")))).not.toBe(first)
    await until(() => statusOf(first) === undefined)
  })

  test("killed from outside while it works", async () => {
    process.execPath = faultyNode
    const [victim, other] = [await guest(), await guest()]
    const error = failure(victim.eval(fault("hang")))
    await until(() => existsSync(hangMark))
    const waiting = other.eval(FORMAT)
    process.kill(helpersOf()[0], "SIGKILL")
    expect(await error).toMatchObject({ _tag: "GuestError", message: expect.stringContaining("SIGKILL") })
    expect(await waiting).toBe("1.234,5")
  })

  test("killed between requests, it costs none", async () => {
    const js = await guest()
    for (let round = 0; round < 4; round++) {
      expect(await js.eval(FORMAT)).toBe("1.234,5")
      if (round < 3) process.kill(helpersOf()[0], "SIGKILL")
    }
  })

  test("a guest that is stopped while it waits leaves the others their own answers", async () => {
    process.execPath = faultyNode
    const [stopped, other] = [await guest(), await guest()]
    const error = failure(stopped.eval(fault("hang")))
    await until(() => existsSync(hangMark))
    const waiting = other.eval(FORMAT)
    await stopped.stop()
    process.kill(helpersOf()[0], "SIGKILL")
    expect([(await error)._tag, await waiting]).toEqual(["RuntimeExited", "1.234,5"])
  })

  test.each([
    [join(folder.path, "missing"), /could not be started .*ENOENT/],
    [join(faultyNode, "below-a-file"), /could not be started .*ENOTDIR/],
    ["/bin/false", /exited with code 1/],
  ])("a Node that does not start is a guest error, until it does (%#)", async (path, message) => {
    const js = await guest()
    process.execPath = path
    expect((await failure(js.eval(FORMAT))).message).toMatch(message)
    process.execPath = node
    expect(await js.eval(FORMAT)).toBe("1.234,5")
  })
})

test("it is replaced when it has grown, after giving its answer", async () => {
  process.execPath = faultyNode
  const [before, same, grown, after] = await (
    await guest()
  ).eval(`[${["pid", "pid", "grow", "pid"].map(fault).join()}]`)
  expect([same, grown]).toEqual([before, "grown"])
  expect(after).not.toBe(before)
  await ended(Number(before))
})

describe("in a host of its own", () => {
  const begin = `const js = await Boam.start({ isolation: "process" })\n`

  /** The host lives until the test ends. `source` prints something when the helper is there. */
  const helperOfHost = async (source) => {
    const host = spawn(node, nodeArgs(`process.stdin.resume()\n${source}`), { cwd: root })
    onTestFinished(() => void host.kill("SIGKILL"))
    await once(host.stdout, "data")
    const helpers = helpersOf(host.pid)
    expect(helpers).toHaveLength(1)
    return { host, pid: helpers[0] }
  }

  const inWorker = (source) => {
    const script = `import("boam").then(async ({ Boam }) => { ${begin} require("node:worker_threads").parentPort.postMessage(await js.eval(${JSON.stringify(source)})); setInterval(() => {}, 1e6) })`
    return `import { once } from "node:events"; import { Worker } from "node:worker_threads"
      const worker = new Worker(${JSON.stringify(script)}, { eval: true, execArgv: [], env: ${JSON.stringify({ BOAM_NATIVE_DIR: nativeDir })} })
      const [answer] = await once(worker, "message")\n`
  }

  const DEFAULTS = `JSON.stringify([(1234.5).toLocaleString(), new Date(0).toLocaleString(), Intl.DateTimeFormat().resolvedOptions()])`

  test.each([
    [{ LC_ALL: "sr_RS.UTF-8@latin", TZ: "Asia/Kolkata" }],
    [{ LC_ALL: "de_CH.UTF-8", TZ: "JST-9" }],
  ])("it has the host's defaults, and lets the host end: %j", async (env) => {
    const source = `${begin} process.env.LC_ALL = "fr_FR"; console.log(await js.eval(${JSON.stringify(DEFAULTS)})); console.log(${DEFAULTS})`
    const { status, stdout, stderr } = await runNode(source, env)
    const [inGuest, inHost] = stdout.split("\n")
    expect({ status, stderr, inGuest }).toEqual({ status: 0, stderr: "", inGuest: inHost })
  })

  test("it serves a worker thread that has variables of its own", async () => {
    const source = `${inWorker(DEFAULTS)} await worker.terminate(); console.log(answer); console.log(${DEFAULTS})`
    const { status, stdout } = await runNode(source, { LC_ALL: "sv_SE.UTF-8", TZ: "Asia/Tokyo" })
    const [inGuest, inHost] = stdout.split("\n")
    expect({ status, inGuest }).toEqual({ status: 0, inGuest: inHost })
    expect(inGuest).toContain("1970-01-01 09:00:00")
  })

  test("it ends with its worker thread", async () => {
    const { host, pid } = await helperOfHost(
      `${inWorker(FORMAT)} process.on("SIGUSR2", () => worker.terminate()); console.log(answer)`,
    )
    host.kill("SIGUSR2")
    await ended(pid)
    expect(statusOf(host.pid).State).not.toMatch(/^Z/)
  })

  test("it ends with a host that is killed, even while it is stuck", async () => {
    const { host, pid } = await helperOfHost(`process.execPath = ${JSON.stringify(faultyNode)}; ${begin}
      console.log(await js.eval(${JSON.stringify(FORMAT)})); await js.eval(${JSON.stringify(fault("hang"))})`)
    await until(() => existsSync(hangMark))
    host.kill("SIGKILL")
    await ended(pid)
  })

  test("it is stopped after an idle minute, and starts again", async () => {
    const source = `import timers from "node:timers"; import { syncBuiltinESMExports } from "node:module"
      const real = timers.setTimeout
      timers.setTimeout = (action, ms) => real(action, ms === 60_000 ? 200 : ms); syncBuiltinESMExports()
      process.execPath = ${JSON.stringify(faultyNode)}; ${begin}
      const ask = async () => Number(await js.eval(${JSON.stringify(fault("pid"))}))
      const first = await ask(), { existsSync } = await import("node:fs")
      while (existsSync("/proc/" + first)) await new Promise((resolve) => real(resolve, 10))
      console.log(await ask() !== first)`
    expect(await runNode(source)).toEqual({ status: 0, stdout: "true", stderr: "" })
  })
})
