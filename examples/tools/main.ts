// A model gets one tool, and calls the host's tools from the TypeScript that it writes.
import { Tools } from "boam/tools"
import { z } from "zod"

const orders = [
  { id: "o-1", user: "ada", cents: 1250 },
  { id: "o-2", user: "ada", cents: 8000 },
  { id: "o-3", user: "lin", cents: 300 },
]

// Tools in the AI SDK's form. `Tools.fromMcp` takes those of an MCP client in the same way.
const shop = await Tools.fromAiSdk(
  {
    "list-orders": {
      description: "The signed-in user's orders.",
      inputSchema: z.object({ minimumCents: z.number().default(0) }),
      outputSchema: z.array(z.object({ id: z.string(), cents: z.number() })),
      // The user comes from the job's context, which the code can neither read nor choose.
      execute: ({ minimumCents }: { minimumCents: number }, { context }: { context: unknown }) =>
        orders
          .filter(({ user, cents }) => user === context && cents >= minimumCents)
          .map(({ id, cents }) => ({ id, cents })),
    },
    refund: {
      description: "Refunds an order.",
      inputSchema: z.object({ id: z.string() }),
      execute: ({ id }: { id: string }) => `refunded ${id}`,
    },
  },
  { approve: ({ name }) => name !== "refund" || "a person must confirm refunds" },
)

const tool = await Tools.codeTool({ size: 1, expose: { shop }, limits: { cpu: "500 millis" } })
console.log(tool.description)

// With the AI SDK, this goes into generateText({ model, prompt, tools: { code } }).
const code = tool.with({ context: "ada", tenant: "ada" })

const attempts = {
  total: `
    const found: Array<{ cents: number }> = await shop["list-orders"]()
    console.log(found.length, "orders")
    return found.reduce((sum, { cents }) => sum + cents, 0)`,
  "wrong argument": `await shop["list-orders"]({ minimumCents: "all" })`,
  refused: `await shop.refund({ id: "o-2" })`,
  "endless loop": `while (true) {}`,
}

for (const [title, source] of Object.entries(attempts))
  console.log(`\n--- ${title}\n${await code.execute({ code: source })}`)

await tool.stop()
