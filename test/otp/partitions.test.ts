import * as Effect from "effect/Effect"
import { availableParallelism } from "node:os"
import { expect } from "vitest"
import { Agent, DynamicSupervisor, PartitionSupervisor, Process, Registry, Supervisor } from "boam"
import { defectOf, test } from "../process/support.ts"
import { kill } from "./fixtures.ts"

const { via } = PartitionSupervisor
const numbered = (partition: number) => Agent.childSpec(() => partition)
const partitionOf = (name, key) => Agent.get(Agent.named(via(name, key)), (partition) => partition)
const partitionsOf = (name, keys) => Effect.forEach(keys, (key) => partitionOf(name, key))

test("whole numbers go by remainder, and other keys spread evenly and stay put", function* () {
  yield* PartitionSupervisor.make({ name: "p", partitions: 4, child: numbered })
  expect(yield* partitionsOf("p", [0, 1, 2, 3, 4, -1])).toEqual([0, 1, 2, 3, 0, 1])
  const keys = () => Array.from({ length: 400 }, (_, n) => (n % 2 ? `tenant-${n * 4}` : { user: n }))
  const found = yield* partitionsOf("p", keys())
  expect(yield* partitionsOf("p", keys())).toEqual(found)
  for (const partition of [0, 1, 2, 3])
    expect(found.filter((each) => each === partition).length).toBeGreaterThan(60)
})

test("it partitions dynamic supervisors, one for each core by default", function* () {
  const root = yield* PartitionSupervisor.make({ name: "p", child: DynamicSupervisor.childSpec() })
  const count = availableParallelism()
  for (let key = 0; key < count * 2; key++) yield* DynamicSupervisor.startChild(via("p", key), Effect.never)
  expect(yield* PartitionSupervisor.countChildren(root)).toEqual({
    specs: count,
    active: count,
    supervisors: count,
    workers: 0,
  })
  for (const { id, pid } of yield* PartitionSupervisor.whichChildren("p")) {
    expect([pid, (yield* DynamicSupervisor.countChildren(pid)).active]).toEqual([
      yield* Process.whereis(via("p", Number(id))),
      2,
    ])
  }
  yield* PartitionSupervisor.stop("p")
  expect([yield* Process.list, yield* Process.whereis(via("p", 0))]).toEqual([[], undefined])
  expect((yield* Effect.flip(PartitionSupervisor.partitions("p"))).reason._tag).toBe("noproc")
})

test("callers wait through the restart of a partition, and of the supervisor", function* () {
  const name = Registry.via(Registry.unique<string>("apps"), "p")
  yield* Supervisor.make({
    children: [PartitionSupervisor.childSpec({ name, partitions: 2, child: numbered })],
  })
  yield* PartitionSupervisor.make({ name: "p", partitions: 2, child: () => numbered(9) })
  yield* kill(via(name, 1))
  expect(yield* partitionOf(name, 1)).toBe(1)
  yield* kill(name)
  expect([yield* partitionOf(name, 1), yield* partitionOf("p", 1)]).toEqual([1, 9])
})

test("resize stops and starts partitions, and routes to those that are left", function* () {
  yield* Effect.provide(
    Effect.gen(function* () {
      let before = 4
      for (const count of [2, 3, 1, 4]) {
        expect(yield* PartitionSupervisor.resize("p", count)).toBe(before)
        expect(yield* PartitionSupervisor.partitions("p")).toBe((before = count))
        expect(yield* PartitionSupervisor.countChildren("p")).toMatchObject({ specs: 4, active: count })
        expect(new Set(yield* partitionsOf("p", [0, 1, 2, 3])).size).toBe(count)
      }
      expect(yield* defectOf(PartitionSupervisor.resize("p", 5))).toMatch(/from 0 to 4, but got 5/)
      yield* PartitionSupervisor.resize("p", 0)
      expect((yield* Effect.flip(partitionOf("p", 0))).reason._tag).toBe("noproc")
    }),
    PartitionSupervisor.layer({ name: "p", partitions: 4, child: numbered }),
  )
})

test("misuse names what came", function* () {
  const make = (options) => defectOf(PartitionSupervisor.make({ name: "p", child: numbered, ...options }))
  expect(yield* make({ name: undefined })).toMatch(/A name must be/)
  expect(yield* make({ child: undefined })).toMatch(/A child must be/)
  expect(yield* make({ partitions: 0 })).toMatch(/partitions must be .* got 0/)
  expect(yield* make({ autoShutdown: "any_significant" })).toMatch(/no option "autoShutdown"/)
})
