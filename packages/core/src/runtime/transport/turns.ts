// The host's side of a pool worker's turns to compute. `native/engine/src/session/turn.rs` is the guest's.

export interface TurnListener {
  /** The guest only waits, and has given its turn up. */
  readonly yielded: () => void
  /** The guest has work again, and does none of it until `grant`. */
  readonly wanted: () => void
}

export class Turns {
  private readonly sendGrant: (() => void) | undefined
  private listener: TurnListener | undefined = undefined
  private grants = 0

  /** `sendGrant` is undefined for a guest that may always compute. */
  constructor(sendGrant: (() => void) | undefined) {
    this.sendGrant = sendGrant
  }

  /** Grants a turn, and leaves later ones to `listener`. With none, as between jobs, each is granted at once. */
  attend(listener: TurnListener | undefined): void {
    this.listener = listener
    this.grant()
  }

  grant(): void {
    this.grants = (this.grants + 1) >>> 0
    this.sendGrant?.()
  }

  /** `grantsSeen` is behind if the guest's frame crossed a grant, which has then settled the matter. */
  receive(isWanted: boolean, grantsSeen: number): void {
    if (grantsSeen !== this.grants || this.sendGrant === undefined) return
    if (!isWanted) this.listener?.yielded()
    else if (this.listener === undefined) this.grant()
    else this.listener.wanted()
  }
}
