// The tools of a Model Context Protocol server.
import * as Effect from "effect/Effect"
import { misuse } from "#core"
import { type Branch, branchOf, checkOptions, type Options, type Tool, toolError } from "./branch.ts"
import { jsonInputSchema, outputSchema } from "./schemas.ts"

/** The part of `Client` in @modelcontextprotocol/sdk that is used. */
export interface McpClient {
  listTools(params?: { cursor?: string }): Promise<{
    readonly tools: ReadonlyArray<{
      readonly name: string
      readonly description?: string | undefined
      readonly inputSchema: object
      readonly outputSchema?: object | undefined
    }>
    readonly nextCursor?: string | undefined
  }>
  callTool(
    params: { name: string; arguments?: Record<string, unknown> },
    resultSchema?: undefined,
    options?: { signal?: AbortSignal; timeout?: number },
  ): Promise<Readonly<Record<string, unknown>>>
}

type Listed = Awaited<ReturnType<McpClient["listTools"]>>["tools"][number]

const MAX_PAGES = 1000
/** The longest timer. It lifts the client's own limit of a minute, since `dispatchTimeout` bounds the call. */
const NO_TIMEOUT = 2 ** 31 - 1

const listAll = async (client: McpClient): Promise<Array<Listed>> => {
  const tools: Array<Listed> = []
  let cursor: string | undefined
  for (let page = 0; page < MAX_PAGES; page++) {
    const listed = await client.listTools(cursor === undefined ? undefined : { cursor })
    for (const tool of listed.tools) tools.push(tool)
    cursor = listed.nextCursor
    if (!cursor) return tools
  }
  throw new Error(`The MCP server's list of tools did not end within ${MAX_PAGES} pages`)
}

const valueOf = ({ content, structuredContent, isError }: Readonly<Record<string, unknown>>): unknown => {
  const blocks: ReadonlyArray<{ type?: unknown; text?: unknown }> = Array.isArray(content) ? content : []
  const texts = blocks.flatMap(({ type, text }) => (type === "text" ? [String(text)] : []))
  if (isError === true)
    throw new Error(texts.join("\n") || JSON.stringify(structuredContent) || "no reason was given")
  return structuredContent ?? (texts.length === blocks.length ? texts.join("\n") : blocks)
}

const toolOf = (client: McpClient, { name, description, ...schemas }: Listed): Tool => ({
  name,
  description,
  input: jsonInputSchema(schemas.inputSchema),
  output: schemas.outputSchema && outputSchema(schemas.outputSchema),
  run: (input) =>
    Effect.tryPromise({
      try: async (signal) =>
        valueOf(
          await client.callTool({ name, arguments: Object(input) }, undefined, {
            signal,
            timeout: NO_TIMEOUT,
          }),
        ),
      catch: (cause) => toolError(name, cause),
    }),
})

/**
 * The tools that a connected MCP client lists now. Each gives the guest its structured content, or else its
 * text, or else its list of content blocks. Rejects with what the client's `listTools` rejects with.
 */
export const fromMcp = async (client: McpClient, options: Options = {}): Promise<Branch> => {
  checkOptions(options)
  if (typeof client?.listTools !== "function" || typeof client.callTool !== "function")
    throw misuse("The client", "an MCP client, with listTools and callTool", client)
  const tools = (await listAll(client)).map((listed) => toolOf(client, listed))
  return branchOf(tools, options)
}
