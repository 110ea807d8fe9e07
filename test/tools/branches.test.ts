import { fileURLToPath } from "node:url"
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js"
import { Server } from "@modelcontextprotocol/sdk/server/index.js"
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js"
import { jsonSchema, tool, zodSchema } from "ai"
import { Dispatcher, Runtime } from "boam"
import { Tools } from "boam/tools"
import { Context, Effect, Logger, Schema } from "effect"
import * as Tool from "effect/ai/Tool"
import * as Toolkit from "effect/ai/Toolkit"
import { describe, expect, test } from "vitest"
import { z } from "zod"
import { failure, gate, start } from "../support/runtimes.ts"
import { makeServer } from "./server.mjs"
import { caught, clientOf, connect } from "./support.ts"

const program = fileURLToPath(new URL("server.mjs", import.meta.url))
const declared = (branch) => Dispatcher.declarations({ expose: { t: branch } }, { compact: true })

/** A server that lists these tools one to a page, and whose tools give back their arguments. */
const listing = async (
  tools,
  call = ({ params }, _extra): any => ({ content: [], structuredContent: params.arguments }),
) => {
  const server = new Server({ name: "raw", version: "1.0.0" }, { capabilities: { tools: {} } })
  server.setRequestHandler(ListToolsRequestSchema, ({ params }) => {
    const page = Number(params?.cursor ?? 0)
    return { tools: [tools[page]], ...(page + 1 < tools.length && { nextCursor: String(page + 1) }) }
  })
  server.setRequestHandler(CallToolRequestSchema, call)
  return clientOf(server)
}
const taking = (name, schema = {}) => ({ name, inputSchema: { type: "object", ...schema } })

describe("MCP", () => {
  test.each([
    ["in memory", () => clientOf(makeServer())],
    ["over stdio", () => connect(new StdioClientTransport({ command: process.execPath, args: [program] }))],
  ])("tools give their structured content, text or blocks, and fail with a reason, %s", async (_, open) => {
    const js = await start({ isolation: "process", expose: { shop: await Tools.fromMcp(await open()) } })
    expect(
      await js.eval(
        `Promise.all([shop["get-price"]({ sku: "abc", count: 2 }), shop["shop.hours"](), shop.photo({})])`,
      ),
    ).toEqual([
      { cents: 6 },
      "9 to 5\nclosed on Sundays",
      [{ type: "image", data: "AA==", mimeType: "image/png" }],
    ])
    const message = "delete failed: the shelf is locked"
    expect(await caught(js, "shop.delete()")).toEqual({
      code: "failed",
      message,
      data: { _tag: "ToolError", tool: "delete", message },
    })
    expect(await caught(js, `shop["get-price"]({ sku: "a", count: 0 })`)).toMatchObject({
      code: "invalid_args",
      message: "shop.get-price: argument 1 at .count: 0 is less than 1.",
    })
  })

  test("declarations name each tool once, with its types and descriptions", async () => {
    const text = declared(await Tools.fromMcp(await clientOf(makeServer())))
    expect(text).toMatchInlineSnapshot(`
      "declare var t: {
        /** The price of an item. */
        "get-price"(input: {
          /** Its code */
          sku: string
          count?: number | undefined
        }): Promise<{
          cents: number
        }>
        "shop.hours"(input?: {}): Promise<unknown>
        photo(input?: {}): Promise<unknown>
        delete(input?: {}): Promise<unknown>
      }
      "
    `)
  })

  test("every page is listed, and any name is only a name", async () => {
    const names = ["__proto__", "then", "constructor", "new", "a b", '"); throw 1 //', "*/", "1", "é"]
    const branch = await Tools.fromMcp(await listing(names.map((name) => taking(name))))
    const js = await start({ expose: { t: branch }, globals: { names } })
    expect(await js.eval(`Promise.all(names.map((name) => t[name]({ name })))`)).toEqual(
      names.map((name) => ({ name })),
    )
    expect(declared(branch)).toContain(String.raw`"\"); throw 1 //"(input?:`)
  })

  test("schemas as other languages write them are checked and declared", async () => {
    const tree = {
      $schema: "http://json-schema.org/draft-07/schema#",
      definitions: { Node: { properties: { next: { $ref: "#/definitions/Node" }, n: { type: "integer" } } } },
      properties: {
        root: { $ref: "#/definitions/Node" },
        pair: { type: "array", items: [{ type: "string" }, { type: "number" }] },
        id: { type: "string", pattern: "(?P<python>a)" },
        constructor: { type: "string" },
      },
      additionalProperties: false,
    }
    const branch = await Tools.fromMcp(
      await listing([
        taking("tree", tree),
        taking("needs", { required: ["toString"] }),
        taking("broken", { properties: { a: { $ref: "#/gone", description: 5 } } }),
      ]),
    )
    const js = await start({ expose: { t: branch } })
    expect(await js.eval(`t.tree({ id: "x", pair: ["a", 1] })`)).toEqual({ id: "x", pair: ["a", 1] })
    const refusals = {
      "t.tree({ root: { next: { n: 0.5 } } })": /at \.root\.next\.n: .*integer/,
      "t.tree({ pair: [1, 1] })": /at \.pair\[0\]: .*string/,
      "t.tree({ 'a/b é': 1 })": /at \["a\/b é"\]: This is not allowed/,
      "t.tree('text')": /object/,
      "t.needs()": /required property "toString"/,
      "t.broken({ a: 1 })": /could not be checked.*#\/gone/,
    }
    for (const [call, message] of Object.entries(refusals))
      expect(await caught(js, call)).toMatchObject({
        code: "invalid_args",
        message: expect.stringMatching(message),
      })
    expect(declared(branch)).toMatch(
      /type Node_1 = \{\s+next\?: Beam\.Node_1[^]*readonly \[string, number\][^]*broken\(input\?: \{\s+a\?: unknown\s+\}\)/,
    )
  })

  test("a keyword of the wrong form is left out of the declarations", async () => {
    const keywords = `$ref type enum anyOf oneOf allOf not items prefixItems minItems properties required
      additionalProperties propertyNames title description`.split(/\s+/)
    const odd = keywords.flatMap((keyword) =>
      [null, 5, true, "text", [null], { a: null }].flatMap((value) =>
        ["object", "array"].map((type) => ({ type, properties: { a: {} }, [keyword]: value })),
      ),
    )
    const branch = await Tools.fromMcp(
      await listing([
        taking("odd", { title: 5, description: {}, properties: Object.fromEntries(odd.entries()) }),
        taking("draft3", {
          properties: {
            user: { type: "object", required: true, properties: { id: { type: "string", enum: null } } },
          },
        }),
      ]),
    )
    const text = declared(branch)
    expect(text).toContain(`"${odd.length - 1}"?:`)
    expect(text).toMatch(/draft3\(input\?: \{\s+user\?: \{\s+id\?: string \| undefined\s/)
  })

  test("input on which a pattern would never end is refused", async () => {
    const client = await listing([taking("slow", { properties: { s: { pattern: "^(a+)+$" } } })])
    const js = await start({ expose: { t: await Tools.fromMcp(client) } })
    expect((await caught(js, `t.slow({ s: "a".repeat(60) + "!" })`)).message).toMatch(
      /could not be checked.*timed out/,
    )
    expect(await js.eval(`t.slow({ s: "a" })`)).toEqual({ s: "a" })
  })

  test("the server hears when a call is given up, and a closed client is a tool's error", async () => {
    const [begun, cancelled] = [gate(), gate()]
    const client = await listing([taking("wait")], (_, { signal }) => {
      signal.addEventListener("abort", cancelled.open)
      begun.open()
      return cancelled.opened.then(() => ({ content: [] }))
    })
    const js = await start({ expose: { t: await Tools.fromMcp(client) } })
    await js.exec("void t.wait()")
    await begun.opened
    await js.reset()
    await cancelled.opened
    await client.close()
    expect(await caught(js, "t.wait()")).toMatchObject({ code: "failed", data: { _tag: "ToolError" } })
  })
})

describe("the AI SDK", () => {
  const schema = z.object({ n: z.number(), by: z.number().default(2) })
  const times = ({ n, by = 2 }: any) => n * by

  test("each form of schema checks the input and is declared", async () => {
    const plain = { type: "object", properties: { n: { type: "number" } }, required: ["n"] } as const
    const forms = {
      zod: schema,
      wrapped: zodSchema(schema),
      json: jsonSchema(plain),
      late: jsonSchema(Promise.resolve(plain)),
      lazy: () => zodSchema(schema),
    }
    const tools = Object.entries<any>(forms).map(([name, inputSchema]) => [
      name,
      tool({ inputSchema, outputSchema: z.number(), execute: times }),
    ])
    const branch = await Tools.fromAiSdk(Object.fromEntries(tools))
    const js = await start({ expose: { t: branch } })
    for (const name of Object.keys(forms)) {
      expect(await js.eval(`t.${name}({ n: 4 })`)).toBe(8)
      expect(await caught(js, `t.${name}({ n: "4" })`)).toMatchObject({
        code: "invalid_args",
        message: expect.stringContaining("number"),
      })
      expect(declared(branch)).toMatch(
        new RegExp(`${name}\\(input: \\{\\s+n: number[^}]*\\}\\): Promise<number>`),
      )
    }
  })

  test("a tool gets the job's context, may stream, and keeps its error's fields to itself", async () => {
    const inputSchema = z.object({})
    const branch = await Tools.fromAiSdk({
      who: tool({ inputSchema, execute: (_, { experimental_context }) => experimental_context }),
      count: tool({
        inputSchema,
        async *execute() {
          yield* [1, 2, 3]
        },
      }),
      fail: tool({
        inputSchema,
        execute: (): number => {
          throw Object.assign(new Error("no luck"), { token: "secret" })
        },
      }),
    })
    const js = await start({ expose: { t: branch } })
    expect(await js.eval("Promise.all([t.who(), t.count()])", { context: "ada" })).toEqual(["ada", 3])
    expect((await caught(js, "t.fail()")).data).toEqual({
      _tag: "ToolError",
      tool: "fail",
      message: "fail failed: no luck",
    })
  })

  test("a tool's error is not logged", async () => {
    const logged: unknown[] = []
    const t = await Tools.fromAiSdk({ fail: { execute: () => Promise.reject(new Error("no luck")) } })
    await Runtime.make({ expose: { t, crash: () => Promise.reject(new Error("a crash")) } }).pipe(
      Effect.flatMap((js) => js.exec("await t.fail().catch(() => {}); try { crash() } catch {}")),
      Effect.scoped,
      Effect.provide(Logger.layer([Logger.make(({ message }) => logged.push(message))])),
      Effect.runPromise,
    )
    expect(logged).toHaveLength(1)
    expect(String(logged[0])).toContain("crash")
  })

  test("misuse names the tool or the option", async () => {
    expect((await failure(Tools.fromAiSdk({ ask: tool({ inputSchema: schema }) }))).message).toMatch(
      /ask.*execute/,
    )
    expect(
      (await failure(Tools.fromAiSdk({ a: { inputSchema: { type: "object" }, execute: times } }))).message,
    ).toMatch(/inputSchema of a/)
    expect((await failure(Tools.fromAiSdk({}, { aprove: () => true } as any))).message).toMatch(/aprove/)
    expect((await failure(Tools.fromMcp({} as any))).message).toMatch(/MCP client/)
  })
})

describe("approval", () => {
  const paying = async (options, more = {}) => {
    const paid: number[] = []
    const pay = tool({
      inputSchema: z.object({ cents: z.number() }),
      needsApproval: ({ cents }) => cents > 100,
      execute: ({ cents }) => paid.push(cents),
    })
    return { paid, js: await start({ expose: { t: await Tools.fromAiSdk({ pay }, options) }, ...more }) }
  }

  test("the hook sees each valid call, and only true lets it run", async () => {
    const asked: unknown[] = []
    const answers = [true, "over budget", false, undefined, 1]
    const { js, paid } = await paying({
      approve: async (call) => answers[asked.push(call) - 1],
    })
    await caught(js, "t.pay({})")
    const results: any[] = []
    for (const cents of [500, 2, 3, 4, 5])
      results.push(await caught(js, `t.pay({ cents: ${cents} })`, { context: "ada" }))
    expect(paid).toEqual([500])
    expect(asked[0]).toMatchObject({
      name: "pay",
      input: { cents: 500 },
      context: "ada",
      needsApproval: true,
    })
    expect(results[1].data).toEqual({
      _tag: "ToolRefused",
      tool: "pay",
      message: "pay was refused: over budget",
    })
    expect(results.slice(2).map(({ message }) => message)).toEqual(Array(3).fill("pay was refused"))
  })

  test("without a hook, a tool that needs approval is refused", async () => {
    const { js, paid } = await paying(undefined)
    await js.exec("t.pay({ cents: 1 })")
    expect((await caught(js, "t.pay({ cents: 500 })")).message).toMatch(/needs approval/)
    expect(paid).toEqual([1])
  })

  test("an approval that comes after the call's time runs nothing", async () => {
    const late = gate()
    const { js, paid } = await paying({ approve: () => late.opened }, { dispatchTimeout: 20 })
    expect(await caught(js, "t.pay({ cents: 1 })")).toMatchObject({ code: "timeout" })
    late.open(true)
    await js.eval("1")
    expect(paid).toEqual([])
  })
})

test("an Effect Toolkit's tools run with its services, and fail with their own errors", async () => {
  class Rate extends Context.Service<Rate, number>()("Rate") {}
  const failure = Schema.TaggedStruct("NoStock", { sku: Schema.String })
  const parameters = Schema.Struct({ sku: Schema.String })
  const toolkit = Toolkit.make(
    Tool.make("price-of", {
      description: "A price.",
      parameters,
      success: Schema.Struct({ cents: Schema.BigInt }),
      failure,
      dependencies: [Rate],
    }),
    Tool.make("soft", { parameters, failure, failureMode: "return" }),
    Tool.make("guarded", {
      parameters,
      success: Schema.String,
      needsApproval: ({ sku }) => Effect.succeed(sku === "gold"),
    }),
    Tool.make("ping"),
  )
  const handlers = toolkit.toLayer({
    "price-of": ({ sku }) =>
      sku === "gone"
        ? Effect.fail({ _tag: "NoStock", sku })
        : Rate.useSync((rate) => ({ cents: BigInt(rate) })),
    soft: ({ sku }) => Effect.fail({ _tag: "NoStock", sku }),
    guarded: ({ sku }) => Effect.succeed(sku),
    ping: () => Effect.void,
  })
  const branch = await Tools.fromToolkit(toolkit).pipe(
    Effect.provide(handlers),
    Effect.provideService(Rate, 7),
    Effect.runPromise,
  )
  const js = await start({ expose: { t: branch } })
  expect(
    await js.eval(`Promise.all([t["price-of"]({ sku: "a" }), t.guarded({ sku: "tin" }), t.ping()])`),
  ).toEqual([{ cents: "7" }, "tin", null])
  for (const call of [`t["price-of"]`, "t.soft"])
    expect(await caught(js, `${call}({ sku: "gone" })`)).toMatchObject({
      code: "failed",
      data: { _tag: "NoStock", sku: "gone" },
    })
  expect(await caught(js, "t.soft({ sku: 1 })")).toMatchObject({ code: "invalid_args" })
  expect(await caught(js, "t.guarded({ sku: 'gold' })")).toMatchObject({ data: { _tag: "ToolRefused" } })
  expect(declared(branch)).toMatch(/A price\.[^]*"price-of"\(input: \{\s+sku: string[^]*cents: string/)
})

test("compact declarations keep beam only for what is not exposed", () => {
  const later = Dispatcher.handler({ input: [], output: z.number(), async: true }, () => 1)
  const expose = {
    f: () => 1,
    get n() {
      return 1
    },
  }
  expect(Dispatcher.declarations({ exports: { now: () => 1, later }, expose }, { compact: true }))
    .toMatchInlineSnapshot(`
    "interface Beam {
      call(dispatch: "now", ...args: Array<unknown>): unknown
      callAsync(dispatch: "later"): Promise<number>
    }
    declare var beam: Beam

    declare function f(...args: Array<unknown>): unknown

    declare const n: unknown
    "
  `)
})
