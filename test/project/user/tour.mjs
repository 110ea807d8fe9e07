// Uses every part of boam that reads a file of its package at run time. scripts/toolchains runs it under each tool.
// The project must have dayjs installed.
import assert from "node:assert/strict"
import { Boam, LimitExceeded } from "boam"

export const tour = async () => {
  await (await Boam.start()).stop()
  for (const isolation of ["thread", "process"]) {
    const js = await Boam.start({
      isolation,
      values: "structured",
      expose: { double: (n) => 2 * n, later: async (value) => value },
      packages: { allow: ["dayjs"] },
      fetch: () => new Response("fetched"),
    })
    assert.equal(await js.eval("const n: number = double(21); n", { language: "typescript" }), 42)
    assert.equal(await js.eval("new URL('b', 'https://example.com/a/').pathname"), "/a/b")
    assert.equal(await js.eval("(1234.5).toLocaleString('de')"), "1.234,5")
    assert.equal(await js.eval("require('dayjs')('2020-01-31').add(1, 'day').format('MM-DD')"), "02-01")
    assert.equal(await js.eval("(await fetch('https://example.com')).text()"), "fetched")
    const value = { at: new Date(0), bytes: Uint8Array.of(1), map: new Map([[1n, new Set([/a/])]]) }
    assert.deepEqual(await js.call("later", [value]), value)
    assert.ok((await js.call("later", [new RangeError("far")])) instanceof RangeError)
    assert.equal((await js.run("console.log('hello')")).logs[0].text, "hello")
    await assert.rejects(js.eval("for (;;);", { timeout: "100ms" }), LimitExceeded)
    assert.equal(await js.eval("double(1)"), 2)
    await js.stop()
  }
  return "The tour is over."
}
