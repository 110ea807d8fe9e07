/**
 * For agents that write code to call tools.
 *
 * `fromMcp`, `fromAiSdk` and `fromToolkit` turn tools into a branch of `expose`. `codeTool` is the one tool that
 * the model then gets: it runs the model's TypeScript in a confined process.
 *
 * @example
 * ```ts
 * import { Tools } from "boam/tools"
 * import { z } from "zod"
 *
 * const double = { inputSchema: z.object({ n: z.number() }), execute: ({ n }: { n: number }) => 2 * n }
 * const tool = await Tools.codeTool({ expose: { math: await Tools.fromAiSdk({ double }) } })
 * console.log(await tool.execute({ code: "await math.double({ n: 21 })" })) // Result: 42
 * await tool.stop()
 * ```
 *
 * @module
 */
export { type AiSdkTool, fromAiSdk } from "./aiSdk.ts"
export type { Branch, Options, ToolCall } from "./branch.ts"
export { codeTool, type CodeTool, type CodeToolOptions, type JobOptions, type ModelTool } from "./codeTool.ts"
export { fromMcp, type McpClient } from "./mcp.ts"
export { fromToolkit } from "./toolkit.ts"
