// A CPU profile in the form that Chrome's tools, VS Code and speedscope open, and its making from samples.
import type { SampledCall } from "./wire/frames.ts"

/** One function, as reached by one chain of callers. */
export interface CpuProfileNode {
  readonly id: number
  /** Lines and columns count from 0, and are -1 if unknown. */
  readonly callFrame: {
    readonly functionName: string
    readonly scriptId: string
    readonly url: string
    readonly lineNumber: number
    readonly columnNumber: number
  }
  /** How many samples found it running. */
  readonly hitCount: number
  readonly children: ReadonlyArray<number>
}

/** As JSON, this is a `.cpuprofile` file. Times are microseconds of the guest's CPU time. */
export interface CpuProfile {
  /** The first is the root. */
  readonly nodes: ReadonlyArray<CpuProfileNode>
  readonly startTime: number
  readonly endTime: number
  /** The id of the node that each sample found running. */
  readonly samples: ReadonlyArray<number>
  /** The time before each sample. */
  readonly timeDeltas: ReadonlyArray<number>
}

/** Later samples are left out, so that a guest cannot fill the host's memory. That is ten minutes of them. */
const MAX_SAMPLES = 600_000
/** Beyond this, a new function's samples count for its caller. */
const MAX_NODES = 50_000
const NAME_SIZE = 1000

interface Node extends CpuProfileNode {
  hitCount: number
  readonly children: Array<number>
}

export class ProfileBuilder {
  private readonly nodes: Array<Node> = []
  private readonly byKey = new Map<string, Node>()
  private readonly samples: Array<number> = []
  private readonly timeDeltas: Array<number> = []
  private readonly root = this.addNode({ name: "(root)", filename: "", line: 0, column: 0 })

  /** `calls` are innermost first. `locate` gives a call's place in what its author wrote. */
  add(millis: number, calls: ReadonlyArray<SampledCall>, locate: (call: SampledCall) => SampledCall): void {
    if (this.samples.length === MAX_SAMPLES || !(millis >= 0 && millis < Infinity)) return
    let node = this.root
    for (const call of calls.toReversed()) {
      const key = `${node.id} ${call.line} ${call.column} ${call.name.length} ${call.name}${call.filename}`
      if (!this.byKey.has(key)) {
        if (this.nodes.length === MAX_NODES || call.name.length + call.filename.length > NAME_SIZE) break
        const added = this.addNode(locate(call))
        this.byKey.set(key, added)
        node.children.push(added.id)
      }
      node = this.byKey.get(key)!
    }
    node.hitCount++
    this.samples.push(node.id)
    this.timeDeltas.push(Math.round(millis * 1000))
  }

  finish(): CpuProfile {
    const { nodes, samples, timeDeltas } = this
    return {
      nodes,
      startTime: 0,
      endTime: timeDeltas.reduce((sum, delta) => sum + delta, 0),
      samples,
      timeDeltas,
    }
  }

  private addNode({ name, filename, line, column }: SampledCall): Node {
    const callFrame = {
      functionName: name,
      scriptId: "0",
      url: filename,
      lineNumber: line - 1,
      columnNumber: column - 1,
    }
    const node = { id: this.nodes.length + 1, callFrame, hitCount: 0, children: [] }
    this.nodes.push(node)
    return node
  }
}
