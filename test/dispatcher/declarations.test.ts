import { execFile } from "node:child_process"
import { mkdtemp, rm, writeFile } from "node:fs/promises"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { Dispatcher, DispatcherConfigError } from "boam/dispatcher"
import * as Effect from "effect/Effect"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import * as mini from "zod/mini"

const { declarations, handler, named, property } = Dispatcher
const tsc = fileURLToPath(new URL("../../node_modules/.bin/tsc", import.meta.url))

/** Compiles the lines as one guest file. Gives those that have errors, and any errors elsewhere. */
async function refusedLines(dts, lines, lib = ["es2023"]) {
  const dir = await mkdtemp(join(tmpdir(), "boam-dts-"))
  try {
    const compilerOptions = { strict: true, noEmit: true, target: "es2023", module: "esnext", lib, types: [] }
    await writeFile(join(dir, "tsconfig.json"), JSON.stringify({ compilerOptions }))
    await writeFile(join(dir, "world.d.ts"), dts)
    await writeFile(join(dir, "guest.ts"), [...lines.map((line) => `{ ${line} }`), "export {}"].join("\n"))
    const output = await new Promise<string>((resolve, reject) =>
      execFile(tsc, ["-p", ".", "--pretty", "false"], { cwd: dir }, (error, stdout) =>
        error && stdout === "" ? reject(error) : resolve(stdout),
      ),
    )
    const errors = output.split("\n").filter((line) => /^\S/.test(line))
    return [
      ...new Set(errors.map((error) => lines[Number(/^guest\.ts\((\d+)/.exec(error)?.[1]) - 1] ?? error)),
    ]
  } finally {
    await rm(dir, { recursive: true })
  }
}

const check = async (dts, right, wrong, lib?) =>
  expect(await refusedLines(dts, [...right, ...wrong], lib)).toEqual(wrong)

const unused = () => {
  throw new Error("declarations must not run a handler")
}
const takes = (...input) => handler({ input }, unused)
const gives = (output) => handler({ input: [], output }, unused)

const Category = z.object({
  name: z.string(),
  get children() {
    return z.array(Category)
  },
})

const world = {
  exports: {
    price: handler({ input: [z.string(), z.number().default(1)], output: z.number() }, unused),
    sum: handler({ rest: z.number(), output: z.number() }, unused),
    plain: unused,
  },
  expose: {
    console: { log: takes(z.string()) },
    Math: { clamp: handler({ input: [z.number()], output: z.number() }, unused) },
    Object: { size: gives(z.number()) },
    Intl: { zone: gives(z.string()) },
    beam: { version: gives(z.string()) },
    crypto: { digest: gives(z.string()) },
    lookup: handler({ input: [z.string()], output: z.string().nullable(), async: true }, unused),
    app: {
      db: { count: named("count", gives(z.number())) },
      version: property({ get: gives(z.string()) }),
      level: property({ get: gives(z.number()), set: takes(z.union([z.number(), z.literal("max")])) }),
    },
    tenant: property({ get: gives(z.string()) }),
  },
}

const rightUse = [
  `const n: number = beam.call("price", "a") + beam.call("price", "a", 2) + beam.call("sum", 1, 2, 3)`,
  `const n: number = await beam.callAsync("price", "a")`,
  `beam.call("plain", 1, "x")`,
  `console.log("a"); console.warn(1, {})`,
  `const n: number = Math.clamp(Math.max(1, 2)) + Object.size() + Object.keys({}).length`,
  `const s: string = Intl.zone() + beam.version() + crypto.digest() + tenant + app.version`,
  `const s: string | null = await lookup("k")`,
  `const n: number = app.db.count() + beam.call("count") + globalThis.app.level`,
  `app.level = "max"`,
  `clearTimeout(setTimeout((n: number) => n, 1, 2))`,
  `clearImmediate(setImmediate((n: number) => n, 1).unref())`,
  `try {} catch (e) { const late: boolean = (e as Beam.DispatchError).code === "timeout" }`,
]

describe("guest code compiled against the declarations", () => {
  test("right use passes and wrong use fails", () =>
    check(declarations(world), rightUse, [
      `beam.call("price", 1)`,
      `beam.call("price")`,
      `beam.call("price", "a", 1, 2)`,
      `beam.call("sum", 1, "2")`,
      `beam.call("missing")`,
      `beam.call("app.db.count")`,
      `const s: string = beam.call("price", "a")`,
      `const n: number = beam.callAsync("price", "a")`,
      `const n: number = beam.call("plain")`,
      `const s: string | null = lookup("k")`,
      `console.log(1)`,
      `Math.clamp("1")`,
      `app.version = "2"`,
      `app.level = "min"`,
      `tenant = "other"`,
      `fetch("/")`,
      `const id: number = setTimeout(() => {})`,
    ]))

  test("they merge with the DOM's types", () =>
    check(declarations(world), rightUse, [`beam.call("price", 1)`], ["es2023", "dom"]))

  test("schemas give the types of the guest's side", () => {
    const expose = {
      parse: handler(
        { input: [z.string().transform(Number)], output: z.string().pipe(z.coerce.number()) },
        unused,
      ),
      save: takes(
        z.object({
          id: z.int(),
          tags: z.array(z.enum(["a", "b"])).default([]),
          "odd key": z.null().optional(),
        }),
      ),
      load: gives(z.object({ at: z.date(), n: z.number().default(0), note: z.string().optional() })),
      maybe: gives(z.string().optional()),
      holes: gives(z.array(z.string().optional())),
      nothing: gives(z.void()),
      pair: takes(z.tuple([z.string(), z.number().optional()])),
      row: takes(z.tuple([z.string()], z.number())),
      scores: gives(z.record(z.string(), z.number())),
      flags: takes(z.record(z.enum(["x", "y"]), z.boolean())),
      shape: gives(
        z.discriminatedUnion("kind", [
          z.object({ kind: z.literal("circle"), r: z.number() }),
          z.object({ kind: z.literal("square"), side: z.number() }),
        ]),
      ),
      both: takes(z.intersection(z.object({ a: z.string() }), z.looseObject({ b: z.number() }))),
      tree: handler({ input: [Category], output: z.array(Category) }, unused),
      json: takes(z.json()),
      big: takes(z.bigint()),
      small: handler({ input: [mini.object({ a: mini.string() })], output: mini.number() }, unused),
      opaque: takes({ "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } }),
    }
    return check(
      declarations({ expose }),
      [
        `const n: number = parse("1")`,
        `save({ id: 1 }); save({ id: 1, tags: ["a"] as const, "odd key": null })`,
        `const r: { at: string; n: number; note?: string } = load()`,
        `const s: string | undefined = maybe()`,
        `const a: Array<string | null> = holes()`,
        `const v: void = nothing()`,
        `pair(["a"]); pair(["a", 1]); row(["a", 1, 2])`,
        `const n: number = scores().anyone`,
        `flags({ x: true, y: false })`,
        `const s = shape(); const n: number = s.kind === "circle" ? s.r : s.side`,
        `both({ a: "", b: 1 })`,
        `const s: string = tree({ name: "a", children: [{ name: "b", children: [] }] })[0].children[0].name`,
        `json({ a: [1, null, { b: "c" }] })`,
        `const n: number = small({ a: "" })`,
        `opaque(); opaque(1)`,
      ],
      [
        `parse(1)`,
        `save({ id: 1, tags: ["c"] })`,
        `save({})`,
        `load().at.getTime()`,
        `load().note.length`,
        `maybe().length`,
        `holes()[0].length`,
        `pair(["a", 1, 2])`,
        `row(["a", "b"])`,
        `flags({ x: true })`,
        `shape().r`,
        `both({ a: "" })`,
        `tree({ name: "a", children: [{ name: 1, children: [] }] })`,
        `json(() => 1)`,
        `big(1n)`,
        `small({ a: 1 })`,
      ],
    )
  })

  test("a fallback admits other names, but not wrong calls of known ones", () =>
    check(
      declarations({ ...world, fallback: unused }, { webGlobals: false }),
      [
        `beam.call("other", 1)`,
        `await beam.callAsync(String(1))`,
        `const n: number = beam.call("price", "a")`,
      ],
      [`beam.call("price", 1)`, `setTimeout(() => {})`, `console.warn("a")`],
    ))

  test("the actor API is there unless it is left out, with an opaque Pid", async () => {
    await check(
      declarations(world),
      [
        `const pid: Beam.Pid = beam.self; beam.send(pid, { n: 1 }); beam.send("peer", 1)`,
        `beam.demonitor(beam.monitor(beam.self)); beam.link("peer"); beam.unlink("peer"); beam.trapExit()`,
        `const down = await beam.receive({ match: (m): m is Beam.Down => !!m }); beam.exit(down.pid, "kill")`,
        `beam.onMessage(async (message) => message); await beam.receive({ timeout: 0 })`,
        `await beam.request("counter", { _tag: "add", n: 1 }); beam.cast("counter", 1)`,
        `beam.exit({ _tag: "shutdown", detail: beam.version() })`,
        `try {} catch (e) { const full: boolean = (e as Beam.ActorError).code === "mailbox_full" }`,
      ],
      [
        `beam.send({ id: 1 }, 1)`,
        `const pid: Beam.Pid = "peer"`,
        `beam.self = beam.self`,
        `const n: number = await beam.receive()`,
        `beam.exit({ _tag: "done" })`,
      ],
    )
    expect(declarations(world, { actor: false })).not.toContain("Pid")
  })

  test("with no handlers, no call is right", () =>
    check(declarations({}), [`console.log(1)`], [`beam.call("a")`, `beam.callAsync("a")`]))

  test("descriptions stay comments and odd keys stay names", () => {
    const escape = "*/ declare var leaked: 1; /*\u2028declare var leaked: 1\n@ts-expect-error"
    const keys = ['a"b', "line\nbreak", "\u2028", "new", "__proto__", "", "*/", "(): void; leaked", "get"]
    const described = handler(
      {
        description: escape,
        input: [
          z
            .object({ [escape]: z.literal(escape).describe(escape) })
            .meta({ title: escape, description: escape }),
        ],
        output: z.number().meta({ id: escape, description: escape }),
      },
      unused,
    )
    const odd = Object.fromEntries(keys.map((key) => [key, gives(z.number())]))
    const expose = { odd, described, [escape]: unused, delete: unused, Date: unused }
    const text = JSON.stringify(escape).replaceAll("\u2028", "\\u2028")
    return check(
      declarations({ exports: odd, expose }),
      [
        ...keys
          .map((key) => JSON.stringify(key).replaceAll("\u2028", "\\u2028"))
          .map((key) => `const n: number = odd[${key}]() + beam.call(${key})`),
        `const n: number = described({ [${text}]: ${text} })`,
        `beam.call("delete")`,
      ],
      [`leaked`, `odd.leaked`, `new odd()`],
    )
  })
})

test("descriptions and titles document the function", () => {
  const price = handler(
    {
      description: "The price in cents.",
      input: [z.string().meta({ title: "sku", description: "A catalogue number" }), z.int().optional()],
      output: z.number().describe("Tax included"),
    },
    unused,
  )
  expect(declarations({ expose: { price } })).toContain(
    [
      "/**",
      " * The price in cents.",
      " * @param sku A catalogue number",
      " * @returns Tax included",
      " */",
      "declare function price(sku: string, arg2?: number): number",
    ].join("\n"),
  )
})

test("a dispatcher gives the same text as its options, and a wrapper of it admits other names", () => {
  const dispatcher = Effect.runSync(Dispatcher.make(world))
  expect(declarations(dispatcher)).toBe(declarations(world))
  expect(declarations({ ...dispatcher, dispatch: unused })).toBe(declarations({ ...world, fallback: unused }))
})

test("bad options are refused", () => {
  expect(() => declarations({ exposes: {} })).toThrow(DispatcherConfigError)
  expect(() => declarations({}, { web: false })).toThrow(/unknown option "web".*webGlobals/)
})

test("structured values, callbacks and streams have the types that they have after crossing", async () => {
  const Tree = z.object({
    get children() {
      return z.map(z.string(), Tree)
    },
  })
  const Order = z.object({ at: z.date(), note: z.string().optional() })
  const expose = {
    rows: gives(
      z.array(
        z.object({ id: z.bigint(), at: z.date(), tags: z.set(z.string()), file: z.instanceof(Buffer) }),
      ),
    ),
    gaps: gives(z.array(z.number().optional())),
    tree: gives(Tree),
    save: takes(z.map(z.date(), z.instanceof(RangeError))),
    skip: takes(z.string().optional(), z.number()),
    on: takes(Dispatcher.callback({ input: [Order], output: z.boolean() })),
    any: takes(Dispatcher.callback()),
    orders: handler({ stream: true, output: Order }, unused),
    later: handler({ stream: true, async: true, output: z.number() }, unused),
  }
  await check(
    declarations({ expose }, { values: "structured" }),
    [
      "const [{ id, at, tags, file }] = rows(); const all: [bigint, Date, Set<string>, Uint8Array] = [id, at, tags, file]",
      "const n: number | undefined = gaps()[0]",
      "tree().children.get('a')",
      "save(new Map([[new Date(), new RangeError()]]))",
      "skip(undefined, 1)",
      "on((order) => order.at.getTime() > 0); on(async () => true); any(() => {})",
      "for await (const { at } of orders()) at.getTime()",
      "for await (const n of await later()) n.toFixed()",
    ],
    [
      "rows()[0].at.length",
      "save(new Map([['key', new RangeError()]]))",
      "skip('a', undefined)",
      "on(() => 1)",
      "on((order: string) => true)",
      "any(1)",
      "orders()[0]",
    ],
  )
  await check(
    declarations({ expose }),
    ["on((order) => order.at.startsWith('2'))"],
    ["on((order) => order.at.getTime() > 0)"],
  )
})
