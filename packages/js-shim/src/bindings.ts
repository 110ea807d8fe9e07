// Which unit provides which global. The engine loads a unit when one of its paths is first read.

/** `path` is dotted, and its owner exists in a bare context. */
export interface Binding {
  readonly unit: string
  readonly path: string
}

const bind = (units: Readonly<Record<string, readonly string[]>>): readonly Binding[] =>
  Object.entries(units).flatMap(([unit, paths]) => paths.map((path) => ({ unit, path })))

/** The globals that a guest has by default. */
export const webBindings = bind({})

/** What `browserStubs` adds. It shares no path with `webBindings`, unless both name the same unit. */
export const browserBindings = bind({})
