// Whatever a caller passes and whatever user code does, that call alone fails.
import { Boam, Runtime, RuntimePool, Supervisor } from "boam"
import { Cause, Effect, Exit } from "effect"
import { describe, expect, onTestFinished, test } from "vitest"
import { test as effectTest } from "../process/support.ts"
import { failure, gate, isolations, start } from "../support/runtimes.ts"

const tagOf = (promise) =>
  promise.then(
    (value) => value,
    (error) => error._tag ?? error.name,
  )

const startPool = async (options) => {
  const pool = await Boam.pool({ size: 1, ...options })
  onTestFinished(() => pool.stop())
  return pool
}

const schemaOf = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } }) as any

const revoked = () => {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  return proxy
}

describe.each(isolations)("in %s isolation", (isolation) => {
  test("a null source fails one job of a pool", async () => {
    const pool = await startPool({ isolation, size: 2 })
    const outcomes = await Promise.all([null, null, null, "2"].map((source: any) => tagOf(pool.eval(source))))
    expect(outcomes).toEqual(["SourceError", "SourceError", "SourceError", 2])
  })

  test("a null source that waits for a restart fails alone", async () => {
    const js = await start({ isolation })
    await failure(js.eval("for (;;);", { timeout: 50 }))
    expect(await Promise.all([tagOf(js.eval(null as any)), js.eval("2")])).toEqual(["SourceError", 2])
  })

  test("one job's module names do not reach the next", async () => {
    const pool = await startPool({
      isolation,
      resolveModule: (name) => `export default ${JSON.stringify(name)}`,
    })
    await pool.lease((js) => js.loadModule("tenantA/main.js", "export const x = 1", { filename: "main.js" }))
    expect(await pool.eval("(await import('./config.js')).default", { filename: "main.js" })).toBe(
      "config.js",
    )
  })

  test("one job's TypeScript never shows in the next one's error", async () => {
    const pool = await startPool({ isolation })
    await pool.eval("const secret: string = 'tenant A'", { filename: "job.ts" })
    const forged = "const e = new Error('x'); e.stack = 'Error: x\\n    at job.ts:1:1'; throw e"
    for (const options of [{}, { filename: "job.ts", language: "javascript" }] as const)
      expect(String(await failure(pool.eval(forged, options)))).not.toContain("tenant A")
  })
})

test.each([{ language: "typescript" }, { filename: "rule.ts" }] as const)(
  "an error shows its own snippet's line among several with %j",
  async (options) => {
    const js = await start()
    await js.exec("function f(): void { throw new Error('x') }", options)
    await js.exec("enum Unrelated { a }\nfunction g(n: number) {\n  throw new Error('y') }", options)
    await js.exec("const unrelated: number = 1", options)
    expect((await failure(js.call("f"))).excerpt).toContain("function f(): void { throw new Error('x') }")
    expect(await failure(js.call("g"))).toMatchObject({
      location: { line: 3 },
      excerpt: expect.stringMatching(/throw new Error\('y'\)/),
    })
  },
)

test("an extend that fails is replayed by no reset and no restart", async () => {
  const js = await start()
  const calls = [js.extend({ prelude: "throw 1" }), js.reset(), js.eval("1")]
  expect(await Promise.all(calls.map(tagOf))).toEqual(["GuestError", undefined, 1])
  const tight = await start({ limits: { timeout: 1000 } })
  expect(await tagOf(tight.extend({ prelude: "for (;;);" }))).toBe("LimitExceeded")
  expect(await tight.eval("1")).toBe(1)
})

test("an extend that succeeds is replayed by a reset that was made before it ended", async () => {
  const js = await start()
  const calls = [js.extend({ prelude: "const added = await 5" }), js.reset(), js.eval("added")]
  expect(await Promise.all(calls)).toEqual([undefined, undefined, 5])
})

test("bytes that wait in a queue run as they were when the call was made", async () => {
  const pool = await startPool({})
  const bytes = Buffer.from("1 + 1")
  const results = Promise.all([pool.eval("0"), pool.eval(bytes)])
  bytes.write("7")
  expect(await results).toEqual([0, 2])
})

test.each([
  ["throws what cannot be printed", () => Effect.runSync(Effect.die(Object.create(null)))],
  ["throws a revoked proxy", () => [revoked()].forEach((proxy) => Effect.runSync(Effect.die(proxy)))],
  ["gives null", () => null],
  ["gives a promise of null", async () => null],
  ["rejects with nothing", () => Promise.reject(undefined)],
  ["gives issues that are not a list", async () => ({ issues: 5 })],
  ["never answers", () => new Promise(() => {})],
])("a result schema that %s fails its call with a ValueError", async (_, validate) => {
  const js = await start()
  expect(await tagOf(js.eval("1", { schema: schemaOf(validate), timeout: 1000 }))).toBe("ValueError")
  expect(await js.eval("2")).toBe(2)
})

test("a console sink whose thenable throws fails nothing", async () => {
  const thenable = Object.defineProperty({}, ["th", "en"].join(""), {
    get: () => () => {
      throw new Error("sink")
    },
  })
  const js = await start({ console: () => thenable })
  expect(await js.eval("console.log(1); 2")).toBe(2)
})

effectTest("arguments that cannot be read are a defect of that call alone", function* () {
  const js = yield* Runtime.make({ prelude: "const id = (x) => x" })
  const args = new Proxy([], {
    get() {
      throw new Error("no")
    },
  })
  const exit = yield* Effect.exit(js.call("id", args))
  expect(Exit.isFailure(exit) && Cause.hasDies(exit.cause) && Cause.squash(exit.cause)).toBeInstanceOf(
    TypeError,
  )
  expect(yield* js.call("id", [1])).toBe(1)
})

describe("wrong and awkward arguments", () => {
  const throwing = (thrown) =>
    new Proxy({}, new Proxy({}, { get: () => () => Effect.runSync(Effect.die(thrown)) }))
  const getter = (key, thrown = new Error(key)) =>
    Object.defineProperty({}, key, {
      enumerable: true,
      get() {
        throw thrown
      },
    })
  const cycle: any = {}
  cycle.source = cycle
  const keys = [
    "timeout",
    "cpu",
    "context",
    "filename",
    "language",
    "schema",
    "signal",
    "tenant",
    "globals",
    "args",
  ]
  const plain = [
    undefined,
    null,
    NaN,
    -1,
    0,
    "",
    "1",
    "\ud800",
    true,
    1n,
    Symbol("s"),
    () => {},
    [],
    {},
    cycle,
  ]
  const values = [
    ...plain,
    revoked(),
    throwing(new Error("trap")),
    throwing(Object.create(null)),
    Object.create(null),
    new Map(),
    new Uint8Array([0xff, 0xfe, 0x00]),
    new URL("file:///no/such/file.js"),
    [revoked()],
    [getter("x", undefined)],
    { file: 5 },
    { [Symbol.asyncIterator]: () => null },
    { getReader: () => ({ read: () => Promise.reject(null), cancel: () => Promise.reject(null) }) },
    ...[...keys, "source", "file", "prelude", "expose"].map((key) => getter(key)),
    ...[...keys, "prelude", "expose", "exports"].flatMap((key) => [
      { [key]: revoked() },
      { [key]: null },
      { [key]: 1n },
    ]),
  ]

  /** Calls of every method, each with one or more arguments drawn from `values`. */
  const badCalls = (handle, seed, count) => {
    let state = seed
    const draw = (items) => items[(state = (state * 48271) % 2147483647) % items.length]
    const good = {
      eval: ["1", {}],
      exec: ["1", {}],
      run: ["1", {}],
      call: ["id", [1], {}],
      loadModule: ["m", "", {}],
    }
    const shapes = Object.entries({ ...good, extend: [{}], lease: [() => 1, {}], stream: ["id", [1], {}] })
    const known = shapes.filter(([name]) => name in handle)
    return Array.from({ length: count }, () => {
      const [name, args] = draw(known)
      const spoiled = draw(args.map((_, index) => index))
      const given = args.map((arg, index) => (index === spoiled || draw([0, 0, 0, 1]) ? draw(values) : arg))
      return { name, call: () => handle[name](...given) }
    })
  }

  const typed = (error) => error instanceof TypeError || (error instanceof Error && "_tag" in error)

  const expectAllEnd = async (handle, seed) => {
    const calls = badCalls(handle, seed, 150)
    const ended = calls.map(async ({ name, call }) => {
      try {
        await (name === "stream" ? call()[Symbol.asyncIterator]().next() : call())
      } catch (error) {
        // What a getter of the options throws comes back as it is.
        if (!typed(error) && !(error instanceof Error) && Object.getPrototypeOf(error) !== null) throw error
      }
    })
    await Promise.all(ended)
  }

  const prelude = "const id = (x) => x"
  const starters = [
    ["a runtime", (options) => start({ prelude, ...options })],
    ["a pool", (options) => startPool({ prelude, ...options })],
    ["a pool that grows", (options) => startPool({ prelude, maxSize: 3, ...options })],
  ] as const

  describe.each(starters)("given to %s", (_, startHandle) => {
    test("while it is idle", async () => {
      const handle = await startHandle({})
      await expectAllEnd(handle, 1)
      expect(await handle.call("id", [7])).toBe(7)
    })

    test("while they have to queue", async () => {
      const [entered, release] = [gate(), gate()]
      const hold = () => (entered.open(), release.opened)
      const handle = await startHandle({ exports: { hold } })
      const held = handle.eval("beam.call('hold')")
      await entered.opened
      const ended = expectAllEnd(handle, 2)
      release.open(5)
      await ended
      expect([await held, await handle.call("id", [7])]).toEqual([5, 7])
    })

    test("while it restarts", async () => {
      const handle = await startHandle({})
      await failure(handle.eval("for (;;);", { timeout: 20 }))
      await expectAllEnd(handle, 3)
      expect(await handle.call("id", [7])).toBe(7)
    })

    test("while it stops", async () => {
      const handle = await startHandle({})
      await Promise.all([expectAllEnd(handle, 4), handle.stop(), expectAllEnd(handle, 5)])
      expect(await tagOf(handle.call("id", [7]))).toBe("RuntimeExited")
    })
  })

  effectTest("given by name, while a supervisor restarts what has it", function* () {
    const children = [
      Runtime.childSpec({ name: "js", prelude }),
      RuntimePool.childSpec({ name: "pool", size: 1, prelude }),
    ]
    yield* Supervisor.make({ strategy: "one_for_all", children })
    yield* Effect.exit(Runtime.named("js").eval("for (;;);", { timeout: 20 }))
    for (const handle of [Runtime.named("js"), RuntimePool.named("pool")]) {
      const calls = badCalls(handle, 6, 150).filter(({ name }) => name !== "stream")
      yield* Effect.forEach(calls, ({ call }) => Effect.exit(Effect.suspend(call)), {
        concurrency: "unbounded",
      })
      expect(yield* handle.call("id", [7])).toBe(7)
    }
  })

  test.each(["start", "pool"])(
    "as the options of Boam.%s, they give a StartError or a working handle",
    async (starter) => {
      const own = starter === "pool" ? ["size", "maxSize", "perTenant", "reuse", "shutdown"] : []
      const names = [
        "name",
        "prelude",
        "modules",
        "globals",
        "limits",
        "expose",
        "exports",
        "peers",
        "console",
        ...own,
      ]
      const awkward = [
        null,
        NaN,
        -1,
        Symbol("s"),
        revoked(),
        throwing(new Error("trap")),
        [revoked()],
        getter("x"),
      ]
      const each = [
        ...awkward,
        ...names.flatMap((name) => [getter(name), ...awkward.map((value) => ({ [name]: value }))]),
      ]
      for (const options of each) {
        const outcome = await Boam[starter](options).catch((error) => ({ error }))
        if ("error" in outcome) expect(outcome.error).toMatchObject({ _tag: "StartError" })
        else expect(await outcome.eval("1").finally(outcome.stop)).toBe(1)
      }
    },
  )
})
