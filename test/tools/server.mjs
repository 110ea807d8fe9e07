// An MCP server for the tests. Run as a program, it serves standard input and output.
import { fileURLToPath } from "node:url"
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js"
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js"
import { z } from "zod"

const text = (...texts) => ({ content: texts.map((each) => ({ type: "text", text: each })) })

export const makeServer = () => {
  const server = new McpServer({ name: "shop", version: "1.0.0" })
  server.registerTool(
    "get-price",
    {
      description: "The price of an item.",
      inputSchema: { sku: z.string().describe("Its code"), count: z.number().int().min(1).optional() },
      outputSchema: { cents: z.number() },
    },
    ({ sku, count = 1 }) => ({
      ...text("see the structured content"),
      structuredContent: { cents: sku.length * count },
    }),
  )
  server.registerTool("shop.hours", {}, () => text("9 to 5", "closed on Sundays"))
  server.registerTool("photo", {}, () => ({
    content: [{ type: "image", data: "AA==", mimeType: "image/png" }],
  }))
  server.registerTool("delete", {}, () => {
    throw new Error("the shelf is locked")
  })
  return server
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await makeServer().connect(new StdioServerTransport())
