// A user's program, which scripts/check-install.mjs type-checks and runs against an installed boam.
// The release workflow also runs it on each platform.
import assert from "node:assert/strict"
import { Boam, GuestError, LimitExceeded } from "boam"
import { Cluster } from "boam/cluster"
import { Dispatcher } from "boam/dispatcher"
import { Shim } from "boam/js-shim"
import { Observer } from "boam/observer"
import { z } from "zod"

/** Refuses `any`, which is what a declaration that does not resolve turns into. */
const typed = <T>(value: T & (0 extends 1 & T ? never : unknown)): T => value

for (const each of [
  typed(Boam.start),
  typed(Cluster.layerPostgres),
  typed(Dispatcher.handler),
  typed(Observer.layer),
  typed(Shim.exportPrelude),
])
  assert.equal(typeof each, "function")

const double = Dispatcher.handler({ input: [z.number()], output: z.number() }, (n) => 2 * typed(n))

for (const isolation of ["thread", "process"] as const) {
  const js = await Boam.start({ isolation, exports: { double } })
  const source = "const n: number = beam.call('double', 21); n"
  assert.equal(typed(await js.eval(source, { language: "typescript", schema: z.number() })), 42)
  assert.equal(await js.eval("new URL('b', 'https://example.com/a/').pathname"), "/a/b")
  assert.equal(await js.eval("(1234.5).toLocaleString('de')"), "1.234,5")
  await assert.rejects(js.eval("null.x"), GuestError)
  await assert.rejects(js.eval("for (;;);", { timeout: "100 millis" }), LimitExceeded)
  assert.equal(await js.eval("beam.call('double', 1)"), 2)
  await js.stop()
  console.log(`Node ${process.versions.node}, ${isolation} isolation: ok`)
}
