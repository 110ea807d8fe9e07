import { GenServer } from "boam"
import { Cluster, KeyedGenServer } from "boam/cluster"

/** Counters that say which runner they are on. They are host servers, which are cheap to start. */
export const counters = (name = "counters") => {
  const server = (address) =>
    GenServer.define<any, number>()({
      init: () => ({ state: 0 }),
      handleCall: {
        next: (_request, count) => ({ reply: [address, count + 1], state: count + 1 }),
        read: (_request, count) => ({ reply: [address, count] }),
        repeat: ({ text, times }) => ({ reply: text.repeat(times) }),
      },
    } as any)
  const { layer, get } = KeyedGenServer.define<any, never, Cluster.Cluster>({
    name,
    persist: true,
    start: () => Cluster.Cluster.useSync(({ address }) => server(address) as any),
  })
  const call = (key, request, options = {}) => get(key).call(request, options)
  return {
    layer,
    call,
    next: (key, options = {}) => call(key, { _tag: "next" }, options),
    read: (key) => call(key, { _tag: "read" }, { save: false }),
  }
}
