// Which IP addresses belong to the public internet.
import type { BlockList } from "node:net"

/** Loaded on first use, since most programs give their guests no `fetch`. */
const net = (): typeof import("node:net") => process.getBuiltinModule("node:net")

/** 4 or 6, or 0 for what is no IP address. */
export const isIP = (text: string): number => net().isIP(text)

/** From IANA's registry of special-purpose addresses, with multicast and the reserved block. */
const SPECIAL_V4 = [
  "0.0.0.0/8",
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  // Azure serves each machine's own configuration at this otherwise public address.
  "168.63.129.16/32",
  "169.254.0.0/16",
  "172.16.0.0/12",
  "192.0.0.0/24",
  "192.0.2.0/24",
  "192.88.99.0/24",
  "192.168.0.0/16",
  "198.18.0.0/15",
  "198.51.100.0/24",
  "203.0.113.0/24",
  "224.0.0.0/3",
]

/** All public IPv6 addresses are in this block. It leaves out every form that embeds IPv4, but for 6to4 and Teredo. */
const GLOBAL_V6 = ["2000::/3"]
/** Protocol assignments such as Teredo, the two blocks for documentation, and 6to4. */
const SPECIAL_V6 = ["2001::/23", "2001:db8::/32", "3fff::/20", "2002::/16"]
/** How a network without IPv4 reaches it. The last 32 bits are the IPv4 address. */
const NAT64 = /^\[64:ff9b::([\da-f]{1,4}):([\da-f]{1,4})\]$/

const matcher = (family: "ipv4" | "ipv6", blocks: ReadonlyArray<string>): ((address: string) => boolean) => {
  let list: BlockList | undefined
  return (address) => {
    if (list === undefined) {
      list = new (net().BlockList)()
      for (const [network, prefix] of blocks.map((block) => block.split("/")))
        list.addSubnet(network!, Number(prefix), family)
    }
    return list.check(address, family)
  }
}

const isSpecialV4 = matcher("ipv4", SPECIAL_V4)
const isGlobalV6 = matcher("ipv6", GLOBAL_V6)
const isSpecialV6 = matcher("ipv6", SPECIAL_V6)

/** An IP address in the one form that a URL's host has for it, or undefined if a URL cannot hold it. */
export const asUrlHost = (address: string): string | undefined => {
  const family = isIP(address)
  if (family === 4) return address
  return family === 6 && !address.includes("%") ? new URL(`http://[${address}]`).hostname : undefined
}

/** False for loopback, private, link-local and all other special addresses, and for anything that is no address. */
export const isPublicAddress = (address: string): boolean => {
  const host = asUrlHost(address)
  if (host === undefined) return false
  if (!host.startsWith("[")) return !isSpecialV4(address)
  const groups = NAT64.exec(host)
    ?.slice(1)
    .map((group) => Number.parseInt(group, 16))
  if (groups !== undefined)
    return !isSpecialV4(groups.flatMap((group) => [group >> 8, group & 255]).join("."))
  return isGlobalV6(address) && !isSpecialV6(address)
}
