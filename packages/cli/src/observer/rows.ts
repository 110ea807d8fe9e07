// A snapshot as the page's rows.
import type { ExitReason, Introspection, Process } from "#core"
import type { Row } from "./page/wire.ts"
import { label, summaryOf } from "./text.ts"

function* walk(nodes: ReadonlyArray<Introspection.Node>, depth = 0): Generator<[Introspection.Node, number]> {
  for (const node of nodes) {
    yield [node, depth]
    if (node.children.length > 0) yield* walk(node.children, depth + 1)
  }
}

const summaries = new WeakMap<ExitReason.ExitReason, string>()

const summaryOnce = (reason: ExitReason.ExitReason): string => {
  const summary = summaries.get(reason) ?? summaryOf(reason)
  summaries.set(reason, summary)
  return summary
}

export const toRows = (roots: ReadonlyArray<Introspection.Node>): Array<Row> =>
  Array.from(walk(roots), ([node, depth]) => ({
    depth,
    pid: node.pid?.id,
    id: label(node.id),
    name: label(node.name),
    kind: node.kind,
    status: node.status,
    restarts: node.restarts,
    lastExit: node.lastExit && summaryOnce(node.lastExit),
    mailbox: node.mailboxLength,
    stats: node.stats,
  }))

export const findPid = (roots: ReadonlyArray<Introspection.Node>, id: number): Process.Pid | undefined => {
  for (const [{ pid }] of walk(roots)) if (pid?.id === id) return pid
  return undefined
}
