import semver from "semver"
import { orders } from "../samples.js"

export const job = () =>
  orders.map(({ id }) => semver.satisfies(`${id % 4}.${id}.1`, `^1.${id % 9}.0 || >=3.${id}.0 <4`))
