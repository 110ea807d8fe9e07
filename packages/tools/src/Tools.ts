/**
 * Turns tools into a branch of `expose`.
 *
 * @module
 */
export { type AiSdkTool, fromAiSdk } from "./aiSdk.ts"
export type { Branch, Options, ToolCall } from "./branch.ts"
export { fromMcp, type McpClient } from "./mcp.ts"
export { fromToolkit } from "./toolkit.ts"
