import type { Entry, Row } from "./wire.ts"

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 })
const short = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 })

export const count = (value: number): string => whole.format(value)

export const bytes = (value: number): string => {
  const power = Math.min(3, Math.max(0, Math.floor(Math.log2(value) / 10)))
  return `${short.format(value / 1024 ** power)} ${["B", "KiB", "MiB", "GiB"][power]}`
}

export const rate = (value: number): string => `${value < 10 ? Number(value.toFixed(1)) : count(value)}/s`

export const duration = (millis: number): string =>
  millis < 1000 ? `${count(millis)} ms` : `${short.format(millis / 1000)} s`

export const clock = (time: number): string => new Date(time).toLocaleTimeString("en-GB")

export const pid = (id: number | undefined): string => (id === undefined ? "" : `#PID<${id}>`)

/** "dynamicSupervisor" as "dynamic supervisor". */
export const words = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)

export const title = (subject: Row | Entry): string => subject.name ?? subject.id ?? pid(subject.pid)
