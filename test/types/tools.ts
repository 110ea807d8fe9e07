// The real SDKs' values fit the parts of them that boam/tools names.
import type { Client } from "@modelcontextprotocol/sdk/client/index.js"
import { dynamicTool, jsonSchema, tool, type ToolSet } from "ai"
import { Boam } from "boam"
import { Tools } from "boam/tools"
import { Context, Effect } from "effect"
import * as Tool from "effect/ai/Tool"
import * as Toolkit from "effect/ai/Toolkit"
import { z } from "zod"

declare const client: Client
declare const anySet: ToolSet

const double = tool({
  inputSchema: z.object({ n: z.number() }),
  needsApproval: ({ n }) => n > 9,
  execute: ({ n }) => 2 * n,
})
const open = dynamicTool({ inputSchema: jsonSchema({}), execute: () => null })
const local = await Tools.fromAiSdk({ double, open })
// @ts-expect-error A branch has only its tools' names.
void local.triple

class Rate extends Context.Service<Rate, number>()("Rate") {}
const toolkit = Toolkit.make(Tool.make("ping", { dependencies: [Rate] }))
const handled = Effect.provide(Tools.fromToolkit(toolkit), toolkit.toLayer({ ping: () => Effect.void }))
// @ts-expect-error The tool's service is missing.
await Effect.runPromise(handled)
const kit = await Effect.runPromise(Effect.provideService(handled, Rate, 1))

const expose = { mcp: await Tools.fromMcp(client), any: await Tools.fromAiSdk(anySet), local, kit }
await Boam.start({ expose })
const code = await Tools.codeTool({ expose })
export const forModel: ToolSet = { code, mine: code.with({ context: 1 }) }
