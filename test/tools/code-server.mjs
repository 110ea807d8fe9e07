// Serves the code tool on standard input and output.
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js"
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js"
import { Tools } from "boam/tools"

const tool = await Tools.codeTool({ size: 1 })
const server = new McpServer({ name: "code", version: "1.0.0" })
server.registerTool("code", tool, tool.callTool)
await server.connect(new StdioServerTransport())
