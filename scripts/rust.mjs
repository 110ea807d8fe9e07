// Lints or formats our crates and our own files inside Boa, and leaves the rest of native/vendor alone.
//
//   node scripts/rust.mjs lint [--overlay] | format [--check]
import { spawnSync } from "node:child_process"
import { join } from "node:path"
import { git } from "./boa/repository.mjs"
import { run } from "./commands.mjs"
import { root } from "./files.mjs"
import { isEditing, overlayFiles, patchFolder, vendor, vendorFolder } from "./vendor.mjs"

const workspaces = ["native", "native/fuzz"].map((folder) => join(root, folder))
const [task, ...flags] = process.argv.slice(2)

/** The overlay's Rust files as `crate/path`. During an edit, they are the files that native/vendor has gained. */
const overlay = (
  isEditing()
    ? git(vendorFolder, "diff", "--name-only", "--diff-filter=A", "pristine").split("\n")
    : Array.from(overlayFiles().keys())
).filter((path) => path.endsWith(".rs"))

/**
 * `cargo clippy` lints only a workspace's members. This runs clippy's driver on the patched crates, and keeps
 * what it says of the overlay.
 *
 * @param {NodeJS.ProcessEnv} env
 */
function lintOverlay(env) {
  // A setting of their own keeps Cargo from reusing the results that it has for these crates without clippy.
  const apart = Array.from(new Set(overlay.map((path) => path.split("/")[0])), (crate) => [
    "--config",
    `profile.dev.package.${crate}.debug=false`,
  ])
  // Boa turns the pedantic lints on, and our crates do not.
  const clippyArgs = ["--cap-lints=warn", "-Aclippy::pedantic"].join("__CLIPPY_HACKERY__")
  const args = ["check", "--locked", "--package", "boa_engine", "--message-format=json", ...apart.flat()]
  const { status, stdout } = spawnSync("cargo", args, {
    cwd: join(root, "native"),
    env: { ...env, RUSTC_WRAPPER: "clippy-driver", CLIPPY_ARGS: clippyArgs },
    stdio: ["ignore", "pipe", 2],
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  })
  if (status !== 0) process.exit(status ?? 1)
  for (const line of stdout.split("\n").filter(Boolean)) {
    /** @type {{ message?: { rendered: string, spans: { is_primary: boolean, file_name: string }[] } }} */
    const { message } = JSON.parse(line)
    const file = message?.spans.find((span) => span.is_primary)?.file_name.replaceAll("\\", "/")
    if (!overlay.some((path) => file?.endsWith(`vendor/${path}`))) continue
    console.error(message?.rendered)
    process.exitCode = 1
  }
}

if (task === "lint") {
  vendor()
  // With one target folder, what the workspaces have in common is checked once.
  const env = { CARGO_TARGET_DIR: join(root, "native/target"), ...process.env }
  if (!flags.includes("--overlay"))
    for (const cwd of workspaces)
      run("cargo", ["clippy", "--locked", "--workspace", "--all-targets", "--", "-D", "warnings"], {
        cwd,
        env,
      })
  lintOverlay(env)
} else if (task === "format") {
  const config = ["--config-path", join(root, "native/rustfmt.toml")]
  // `--all` would follow path dependencies into native/vendor.
  for (const cwd of workspaces) run("cargo", ["fmt", ...flags, "--", ...config], { cwd })
  const cwd = isEditing() ? vendorFolder : join(patchFolder, "overlay")
  run(
    "rustfmt",
    ["--edition=2024", ...flags, ...config, ...overlay, join(root, "scripts/boa/shell/main.rs")],
    { cwd },
  )
} else {
  console.error("Usage: node scripts/rust.mjs lint [--overlay] | format [--check]")
  process.exitCode = 2
}
