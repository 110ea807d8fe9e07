// A TCP proxy on loopback that can stall. While it does, nothing passes and nothing is lost, as in a partition
// that heals.
import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"

export const startLink = async (target: number, listen = { host: "127.0.0.1", port: 0 }) => {
  const sockets = new Set<Socket>()
  const held: Array<() => void> = []
  let stalls = 0
  let trigger: { readonly text: string; readonly fire: (chunk: Buffer) => void } | undefined
  const pass = (step: () => void): void => void (stalls > 0 ? held.push(step) : step())

  const forward = (from: Socket, to: () => Socket): void => {
    sockets.add(from)
    from.on("error", () => {})
    from.on("data", (chunk) => {
      if (trigger !== undefined && chunk.includes(trigger.text)) trigger.fire(chunk)
      pass(() => to().write(chunk))
    })
    from.on("end", () => pass(() => to().end()))
    from.on("close", () => {
      sockets.delete(from)
      pass(() => to().destroySoon())
    })
  }

  const options = { allowHalfOpen: true, noDelay: true }
  const server = createServer(options, (near) => {
    let far: Socket
    pass(() => forward((far = connect({ ...options, host: "127.0.0.1", port: target })), () => near))
    forward(near, () => far)
  })
  await once(server.listen(listen), "listening")

  return {
    port: (server.address() as AddressInfo).port,
    /** Stalls may overlap. Each needs its own `heal`. */
    stall: (): void => void stalls++,
    /** Stalls just before the next bytes that hold `text`, and gives those bytes. */
    stallAt: (text: string): Promise<Buffer> =>
      new Promise((resolve) => {
        const fire = (chunk: Buffer): void => {
          trigger = undefined
          stalls++
          resolve(chunk)
        }
        trigger = { text, fire }
      }),
    cancelStallAt: (): void => void (trigger = undefined),
    heal: (): void => {
      if (--stalls === 0) for (const step of held.splice(0)) step()
    },
    /** Refuses new connections, and lets the others end by themselves. */
    stopListening: (): void => void server.close(),
    close: (): void => {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}

export type Link = Awaited<ReturnType<typeof startLink>>
