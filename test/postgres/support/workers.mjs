// Two runners as workers of node:cluster, as under PM2. It prints their addresses.
import cluster from "node:cluster"
import { once } from "node:events"

if (cluster.isPrimary) {
  const workers = [cluster.fork(), cluster.fork()]
  console.log(
    JSON.stringify(
      (await Promise.all(workers.map((each) => once(each, "message")))).map(([address]) => address),
    ),
  )
  for (const worker of workers) worker.process.kill("SIGKILL")
} else {
  const { Cluster } = await import("boam/cluster")
  const ManagedRuntime = await import("effect/ManagedRuntime")
  const node = ManagedRuntime.make(Cluster.layerPostgres({ url: process.argv[2] }))
  process.send(await node.runPromise(Cluster.Cluster.useSync(({ address }) => address)))
}
