// A thread that ends the Intl process when the host is gone, even while the main thread is stuck inside ICU.
import { readSync } from "node:fs"

try {
  // The host writes nothing, so this returns only when the system closes the host's end.
  readSync(0, new Uint8Array(1))
} finally {
  process.kill(process.pid, "SIGKILL")
}
