// The call option `onProfile`.
import { misuse } from "../../shared/check.ts"
import { callHook } from "../host/hooks.ts"
import type { CallOptions } from "./callOptions.ts"
import type { Operation } from "./submit.ts"

/** The same operation, with the guest sampled until it ends. Misuse throws a TypeError. */
export const profiled = <A, E>(
  operation: Operation<A, E>,
  onProfile: CallOptions["onProfile"],
): Operation<A, E> => {
  if (onProfile === undefined) return operation
  if (typeof onProfile !== "function") throw misuse("onProfile", "a function", onProfile)
  const { name, attributes, report } = operation
  return {
    name,
    attributes,
    report: report?.bind(operation),
    detach: (structured) => profiled(operation.detach?.(structured) ?? operation, onProfile),
    begin: (runtime, call) => {
      const stop = runtime.profiler.start()
      const done: typeof call.done = (error, value) => {
        const profile = stop()
        callHook(runtime.environment, "onProfile", () => onProfile(profile))
        call.done(error, value)
      }
      try {
        const cancel = operation.begin(runtime, { ...call, done })
        return cancel && (() => (stop(), cancel()))
      } catch (error) {
        stop()
        throw error
      }
    },
  }
}
