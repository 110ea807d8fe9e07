// Lints or formats our crates, and leaves native/vendor alone.
//
//   node scripts/rust.mjs lint | format [--check]
import { join } from "node:path"
import { run } from "./commands.mjs"
import { root } from "./files.mjs"
import { vendor } from "./vendor.mjs"

const workspaces = ["native", "native/fuzz", "bench/stock-boa"].map((folder) => join(root, folder))
const [task, ...flags] = process.argv.slice(2)

if (task === "lint") {
  vendor()
  // With one target folder, what the workspaces have in common is checked once.
  const env = { CARGO_TARGET_DIR: join(root, "native/target"), ...process.env }
  for (const cwd of workspaces)
    run("cargo", ["clippy", "--locked", "--workspace", "--all-targets", "--", "-D", "warnings"], { cwd, env })
} else if (task === "format") {
  // `--all` would follow path dependencies into native/vendor.
  for (const cwd of workspaces)
    run("cargo", ["fmt", ...flags, "--", "--config-path", join(root, "native/rustfmt.toml")], { cwd })
} else {
  console.error("Usage: node scripts/rust.mjs lint | format [--check]")
  process.exitCode = 2
}
