// Globals that the build gives to the package of this name, in place of the guest's own.
import type url from "../units/url.ts"

export const { URL } = host.load<typeof url>("url")
