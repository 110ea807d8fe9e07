// What confines the child process, as Linux reports it.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { openSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { expect, onTestFinished, test, vi } from "vitest"
import {
  childrenOf,
  compile,
  freeze,
  nativeDir,
  nodeArgs,
  root,
  runNode,
  scratchNative,
  statusOf,
} from "../support/programs.ts"
import { failure, gate, start } from "../support/runtimes.ts"

const isolation = "process"
const patiently = { timeout: 20_000 }
const engines = () => childrenOf(process.pid).filter((pid) => statusOf(pid)?.Name === "boam-child")

test("it is a small program with no environment, and it leaves no zombie", async () => {
  const js = await start({ isolation })
  const [pid] = engines()
  expect(statusOf(pid!)).toMatchObject({ Seccomp: "2", NoNewPrivs: "1" })
  expect(readFileSync(`/proc/${pid}/environ`, "utf8")).toBe("")
  await js.stop()
  expect(statusOf(pid!)).toBeUndefined()
})

test.each(["SIGKILL", "SIGABRT", "SIGSEGV"])(
  "its death by %s is a RuntimeExited with that cause",
  async (signal) => {
    const entered = gate()
    const js = await start({ isolation, exports: { enter: () => entered.open() } })
    const call = failure(js.eval("beam.call('enter'); for (;;);"))
    await entered.opened
    process.kill(engines()[0]!, signal)
    expect(await call).toMatchObject({ _tag: "RuntimeExited", message: expect.stringContaining(signal) })
    expect(await js.eval("1")).toBe(1)
  },
)

test("a child that is stopped cannot keep its own time, so the host kills it", async () => {
  const js = await start({ isolation })
  const [pid] = engines()
  await freeze(pid!)
  expect(await failure(js.eval("1", { timeout: 50 }))).toMatchObject({ _tag: "LimitExceeded", limit: "time" })
  await vi.waitFor(() => expect(statusOf(pid!)).toBeUndefined(), patiently)
})

test("a child that is slow to start is not held to the guest's time limit", async () => {
  const native = scratchNative()
  onTestFinished(native.remove)
  writeFileSync(native.child, `#!/bin/sh\n/bin/sleep 2.5\nexec "${nativeDir}/boam-child" "$@"`, {
    mode: 0o755,
  })
  const source = `const js = await Boam.start({ isolation: "process", limits: { timeout: 50 } })
    console.log(await js.eval("1", { timeout: 20_000 }))`
  expect((await runNode(source, { BOAM_NATIVE_DIR: native.path })).stdout).toBe("1")
})

test("it inherits no descriptor, and dies with a parent that is killed", async () => {
  const source = `const js = await Boam.start({ isolation: "process", exports: { say: console.log } })
    await js.eval("beam.call('say', 'busy'); for (;;);")`
  // Descriptor 40 is past those that Node marks close-on-exec by itself.
  const stdio: any = [
    "ignore",
    "pipe",
    "inherit",
    ...Array(37).fill("ignore"),
    openSync(`${root}/package.json`, "r"),
  ]
  const parent = spawn(process.execPath, nodeArgs(source), { cwd: root, stdio })
  onTestFinished(() => void parent.kill("SIGKILL"))
  await once(parent.stdout!, "data")
  const [pid] = childrenOf(parent.pid!)
  expect(readdirSync(`/proc/${pid}/fd`)).toEqual(["0", "1", "2"])
  parent.kill("SIGKILL")
  await vi.waitFor(() => expect(statusOf(pid!)?.State ?? "Z").toMatch(/^Z/), patiently)
})

const startWithProbe = async (...flags) => {
  const native = scratchNative()
  onTestFinished(native.remove)
  compile("probe.c", native.child, "-pthread", "-ldl", ...flags)
  const source = `await Boam.start({ isolation: "process", limits: { memory: 2 ** 25 }, prelude: "for (;;);" })
    .catch((error) => console.log(error._tag, error.message))`
  return (await runNode(source, { BOAM_NATIVE_DIR: native.path })).stdout
}

test("native code in it gets no files, sockets, programs or memory past the cap", async () => {
  expect(await startWithProbe()).toContain(
    "open=denied socket=denied fork=denied signal=denied code=denied 1MiB=allowed 1GiB=denied exec=denied",
  )
})

test("where the filter cannot be applied, it does not start, and says so", async () => {
  expect(await startWithProbe("-DNO_SECCOMP")).toMatch(/^StartError .*seccomp filter cannot be applied/)
})

test("it has the host's locale", async () => {
  const source = `const js = await Boam.start({ isolation: "process" }); console.log(await js.eval("'ä'.localeCompare('z')"))`
  expect((await runNode(source, { LANGUAGE: "sv_SE", LC_ALL: "sv_SE.UTF-8" })).stdout).toBe("1")
})

test("it has the host's time zone", async () => {
  const source = `const js = await Boam.start({ isolation: "process" }); console.log(await js.eval("new Date(0).getHours()"))`
  expect((await runNode(source, { TZ: "JST-9" })).stdout).toBe("9")
})
