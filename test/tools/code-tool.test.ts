import { fileURLToPath } from "node:url"
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js"
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js"
import { generateText, stepCountIs } from "ai"
import { MockLanguageModelV3 } from "ai/test"
import { Dispatcher } from "boam"
import { Tools } from "boam/tools"
import { afterAll, expect, onTestFinished, test } from "vitest"
import { failure, gate } from "../support/runtimes.ts"
import { makeServer } from "./server.mjs"
import { clientOf, connect } from "./support.ts"

const who = Dispatcher.handler({ withCall: true }, ({ context }) => context)
const tool = await Tools.codeTool({ size: 1, maxLength: 400, expose: { who }, packages: { allow: [] } })
afterAll(() => tool.stop())
const run = (code: string) => tool.execute({ code })

const started = async (options) => {
  const made = await Tools.codeTool({ size: 1, ...options })
  onTestFinished(() => made.stop())
  return made
}

test("a model calls an MCP server's tools from code, reads its error, and fixes it", async () => {
  const shop = await Tools.fromMcp(await clientOf(makeServer()))
  const attempts = [
    `const { cents } = await shop["get-price"]({ id: "abc" })\nreturn cents`,
    "```ts\nconst skus: string[] = ['a', 'bc']\nconsole.log('pricing', skus.length)\nPromise.all(skus.map((sku) => shop['get-price']({ sku })))\n```",
  ]
  const model = new MockLanguageModelV3({
    doGenerate: async (): Promise<any> => {
      const code = attempts.shift()
      const call = {
        type: "tool-call",
        toolCallId: `call-${attempts.length}`,
        toolName: "code",
        input: JSON.stringify({ code }),
      }
      return {
        content: [code === undefined ? { type: "text", text: "done" } : call],
        finishReason: { unified: code === undefined ? "stop" : "tool-calls" },
        usage: { inputTokens: {}, outputTokens: {} },
        warnings: [],
      }
    },
  })
  const tools = { code: await started({ expose: { shop } }) }
  const { text } = await generateText({ model, tools, prompt: "Price a and bc.", stopWhen: stepCountIs(3) })
  expect(text).toBe("done")
  const [first, , last]: any[] = model.doGenerateCalls
  expect(first.tools[0].inputSchema).toMatchObject({
    properties: { code: { type: "string" } },
    required: ["code"],
  })
  expect(first.tools[0].description.match(/get-price/g)).toHaveLength(1)
  expect(
    last.prompt.filter(({ role }) => role === "tool").map(({ content }) => content[0].output.value),
  ).toEqual([
    expect.stringMatching(/^Failed: TypeError: .*required property "sku"[^]*code\.ts:1:/),
    'Logs:\npricing 2\n\nResult: [{"cents":1},{"cents":2}]',
  ])
})

test.each([
  [
    "in memory",
    () => {
      const server = new McpServer({ name: "code", version: "1.0.0" })
      server.registerTool("code", tool, tool.callTool)
      return clientOf(server)
    },
  ],
  [
    "over stdio",
    () => {
      const args = [fileURLToPath(new URL("code-server.mjs", import.meta.url))]
      return connect(new StdioClientTransport({ command: process.execPath, args }))
    },
  ],
])("an MCP server serves it, %s", async (_, open) => {
  const client = await open()
  expect((await client.listTools()).tools).toMatchObject([
    { name: "code", description: expect.stringContaining("TypeScript") },
  ])
  const call = (code) => client.callTool({ name: "code", arguments: { code } })
  expect(await call("console.warn('hm'); 6 * 7")).toEqual({
    content: [{ type: "text", text: "Logs:\n[warn] hm\n\nResult: 42" }],
    isError: false,
  })
  expect(await call("let a = = 1")).toMatchObject({
    content: [{ text: expect.stringContaining("SyntaxError") }],
    isError: true,
  })
})

test("values that JSON lacks are shown", async () => {
  expect(
    await run(
      "const a: any = { u: undefined, n: NaN }; a.a = a; [a, 2n, new Map([[1, new Set('x')]]), new Date(0), Uint8Array.of(7), /a/g, new TypeError('t')]",
    ),
  ).toBe(
    'Result: [{"u":undefined,"n":NaN,"a":[Circular]},2,Map[[1,Set["x"]]],"1970-01-01T00:00:00.000Z",[7],"/a/g","TypeError: t"]',
  )
  expect(await run("return { f() {} }")).toMatch(/^Failed: .*function.*\.f/)
})

test.each([
  ["a long result", "'😀'.repeat(1e5)", /^Result: "😀+\n\[cut: return less\]$/u],
  ["a result that fans out", "let v = [0]; for (let i = 0; i < 50; i++) v = [v, v]; v", /return less/],
  [
    "long logs",
    "for (let i = 0; i < 500; i++) console.log(i); return 'end'",
    /^Logs:\n0\n1\n[^]*log less\]\n\nResult: "end"$/,
  ],
  [
    "both, and an error",
    "console.log('x'.repeat(1e4)); throw new Error('y'.repeat(1e4))",
    /^Logs:\nx+\n[^]*Failed: Error: y+\n\[cut/,
  ],
])("the answer is cut: %s", async (_, code, shape) => {
  const answer = await run(code)
  expect(answer).toMatch(shape)
  expect(answer.length).toBeLessThanOrEqual(400)
  expect(answer.length).toBeGreaterThan(390)
})

test("an endless loop is an answer that says where it was, with the logs, and the tool goes on", async () => {
  const limited = await started({ limits: { cpu: "300 millis" } })
  expect(
    await limited.execute({ code: "console.log('begun')\nfunction spin() { for (;;); }\nspin()" }),
  ).toMatch(/^Logs:\nbegun\n\nFailed: .*CPU[^]*at spin \(code\.ts:2/)
  expect(await limited.execute({ code: "1" })).toBe("Result: 1")
})

test("with gives each user a context and globals, and runs keep nothing", async () => {
  const [ada, lin] = ["ada", "lin"].map((name) =>
    tool.with({ context: name, tenant: name, globals: { n: name.length } }),
  )
  expect(await ada.execute({ code: "globalThis.left = 1; [who(), n]" })).toBe('Result: ["ada",3]')
  expect(await lin.execute({ code: "[who(), typeof left, require('node:path').sep]" })).toBe(
    'Result: ["lin","undefined","/"]',
  )
})

test("aborting, misuse and a stopped tool reject, since no code could mend them", async () => {
  const begun = gate()
  const waiting = await started({
    expose: { wait: Dispatcher.handler({ async: true }, () => (begun.open(), new Promise(() => {}))) },
    shutdown: "brutal_kill",
  })
  const controller = new AbortController()
  const aborted = failure(waiting.execute({ code: "await wait()" }, { abortSignal: controller.signal }))
  await begun.opened
  controller.abort(new Error("gone"))
  expect((await aborted).message).toBe("gone")
  expect(await failure(waiting.execute({ code: { file: "package.json" } as any }))).toBeInstanceOf(TypeError)
  await waiting.stop()
  expect(await failure(waiting.execute({ code: "1" }))).toMatchObject({ _tag: "RuntimeExited" })
  for (const options of [{ maxLength: 5 }, { isolation: "thread" }, { limits: 5 }])
    expect((await failure(Tools.codeTool(options as any))).message).toMatch(Object.keys(options)[0])
})
