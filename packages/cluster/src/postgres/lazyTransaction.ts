// A transaction around a user's hook, which was written with no transaction in mind.
//
// `SqlClient.withTransaction` will not do. It would hold one of the pool's few connections while the hook waits
// for a busy guest or for another store, and one failed statement would fail all that follow, even if the hook
// handled it. This one begins at the first statement, and a statement that fails undoes only itself.
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import type { SqlClient } from "effect/sql/SqlClient"
import type { Connection } from "effect/sql/SqlConnection"
import { SqlError, UnknownError } from "effect/sql/SqlError"
import * as Stream from "effect/Stream"

type Statement = readonly [text: string, params: ReadonlyArray<unknown>]

/** The first statement of the transaction, and what its rows must pass for any other to run. */
export interface Guard {
  readonly statement: Statement
  readonly check: (rows: ReadonlyArray<unknown>) => Effect.Effect<void, Error>
}

interface Open {
  readonly connection: Connection
  readonly scope: Scope.Closeable
}

/** The depth that the hook starts at. Its own `withTransaction` then takes itself for the outermost, and sends BEGIN. */
const OUTSIDE = -1

const BEGIN = /^\s*(BEGIN|START\s+TRANSACTION)\b/i
const SET_TRANSACTION = /^\s*SET\s+TRANSACTION\b/i
const COMMIT = /^\s*(COMMIT|END)(\s+(WORK|TRANSACTION))?[\s;]*$/i
const ROLLBACK = /^\s*(ROLLBACK|ABORT)(\s+(WORK|TRANSACTION))?[\s;]*$/i

const UNDO = /^\s*(ROLLBACK|ABORT)\b/i

const batch = (connection: Connection, statements: ReadonlyArray<Statement>) =>
  connection.executeBatch?.(statements) ??
  Effect.forEach(statements, ([text, params]) => connection.execute(text, params, undefined))

const command = (connection: Connection, text: string) => connection.executeUnprepared(text, [], undefined)

const refusal = (cause: Error): SqlError =>
  new SqlError({ reason: new UnknownError({ cause, message: cause.message, operation: "save" }) })

/** A stalled connection would hold up whoever waited for this, and the outcome is the same if it never ends. */
const abandon = ({ connection, scope }: Open): Effect.Effect<void> =>
  command(connection, "ROLLBACK").pipe(
    Effect.ignoreCause,
    Effect.ensuring(Scope.close(scope, Exit.void)),
    Effect.forkDetach({ startImmediately: true }),
    Effect.asVoid,
  )

class LazyTransaction {
  private readonly sql: SqlClient
  private readonly guard: Guard
  private readonly oneAtATime = Semaphore.makeUnsafe(1)
  private open: Open | undefined = undefined
  /** The statements that will begin it. The hook's own BEGIN, if it comes first, may choose an isolation level. */
  private opening: Array<string> = ["BEGIN"]
  /** How many transactions of its own the hook has open. */
  private inner = 0
  /** Whether anything was written before the first of those, so that undoing it takes a savepoint. */
  private hasSavepoint = false
  /** Whether other work of the hook has run beside that transaction, and would be undone with it. */
  private overlapped = false
  /** Set when nothing may commit any more, whether or not the hook handles the error. */
  private broken: SqlError | undefined = undefined
  private ended = false

  constructor(sql: SqlClient, guard: Guard) {
    this.sql = sql
    this.guard = guard
  }

  private begin(): Effect.Effect<Connection, SqlError> {
    const scope = Scope.makeUnsafe()
    const statements = [...this.opening.map((text): Statement => [text, []]), this.guard.statement]
    return Scope.provide(this.sql.reserve, scope).pipe(
      Effect.tap((connection) => {
        this.open = { connection, scope }
        // The hook may have failed while a fiber of its own waited for the connection.
        if (this.broken !== undefined) return Effect.fail(this.broken)
        return Effect.flatMap(batch(connection, statements), (results) =>
          Effect.mapError(this.guard.check(results.at(-1)!), (error) => (this.broken = refusal(error))),
        )
      }),
      Effect.onError(() => (this.open === undefined ? Scope.close(scope, Exit.void) : this.discard())),
    )
  }

  private discard(): Effect.Effect<void> {
    const { open } = this
    this.open = undefined
    return open === undefined ? Effect.void : abandon(open)
  }

  /** Runs one of the hook's statements. */
  run<A>(use: (connection: Connection) => Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> {
    const statement = Effect.withFiber(({ context }) => {
      const [, depth] = Context.getOrUndefined(context, this.sql.transactionService) ?? []
      if (depth === OUTSIDE && this.inner > 0) this.overlapped = true
      if (this.broken !== undefined) return Effect.fail(this.broken)
      // A fiber that the hook left running gets a transaction, and the guard, for each statement.
      if (this.ended) {
        const own = new LazyTransaction(this.sql, this.guard)
        return own.around(own.run(use))
      }
      if (this.open === undefined)
        return Effect.onError(Effect.flatMap(this.begin(), use), () => Effect.suspend(() => this.discard()))
      const { connection } = this.open
      return Effect.andThen(
        this.control(command(connection, "SAVEPOINT boam_statement")),
        Effect.tapError(use(connection), () =>
          Effect.ignore(this.control(command(connection, "ROLLBACK TO boam_statement"))),
        ),
      )
    })
    return this.oneAtATime.withPermit(statement)
  }

  private control<A>(step: Effect.Effect<A, SqlError>): Effect.Effect<A, SqlError> {
    return Effect.tapError(step, (error) => Effect.sync(() => (this.broken = error)))
  }

  /** What to do in place of a statement that begins or ends a transaction, and undefined for any other. */
  intercept(text: string): Effect.Effect<unknown, SqlError> | undefined {
    const inTurn = (step: () => Effect.Effect<unknown, SqlError>) =>
      this.oneAtATime.withPermit(Effect.suspend(step))
    if (this.overlapped && UNDO.test(text))
      return Effect.fail(
        (this.broken = refusal(new Error("it rolled back a transaction while other statements ran"))),
      )
    if (SET_TRANSACTION.test(text) && this.open === undefined)
      return Effect.sync(() => this.opening.push(text))
    if (BEGIN.test(text)) return inTurn(() => this.beginInner(text))
    if (COMMIT.test(text)) return inTurn(() => this.endInner(true))
    return ROLLBACK.test(text) ? inTurn(() => this.endInner(false)) : undefined
  }

  private beginInner(text: string): Effect.Effect<unknown, SqlError> {
    const { open, ended } = this
    if (ended)
      return Effect.fail(refusal(new Error("a transaction cannot begin after its save hook has ended")))
    this.overlapped = this.inner++ > 0
    if (this.overlapped) return Effect.void
    this.hasSavepoint = open !== undefined
    if (open !== undefined) return this.control(command(open.connection, "SAVEPOINT boam_inner"))
    this.opening = [text]
    return Effect.void
  }

  private endInner(commits: boolean): Effect.Effect<unknown, SqlError> {
    const { open, ended, inner } = this
    if (inner === 0) return Effect.void
    if (--this.inner === 0) this.overlapped = false
    if (commits) return ended ? Effect.fail(refusal(new Error("its save hook has ended"))) : Effect.void
    if (open === undefined) return Effect.void
    return this.hasSavepoint
      ? this.control(command(open.connection, "ROLLBACK TO boam_inner"))
      : this.discard()
  }

  private commit(): Effect.Effect<void, SqlError> {
    this.ended = true
    const { broken, open } = this
    if (broken !== undefined) return Effect.fail(broken)
    if (this.inner > 0) return Effect.fail(refusal(new Error("it left a transaction open")))
    if (open === undefined) return Effect.void
    // COMMIT reports no error when it rolls back a transaction that has failed, but the statement before it does.
    const statements = [
      ["SELECT 1", []],
      ["COMMIT", []],
    ] as const
    return Effect.flatMap(batch(open.connection, statements), () => {
      this.open = undefined
      return Scope.close(open.scope, Exit.void)
    })
  }

  /** Commits if `work` succeeds, and otherwise rolls back. */
  around<A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> {
    return work.pipe(
      Effect.tap(() => this.oneAtATime.withPermit(Effect.suspend(() => this.commit()))),
      Effect.onError(() => {
        this.ended = true
        this.broken ??= refusal(new Error("its save hook has failed"))
        return this.discard()
      }),
    )
  }
}

/** The parts of a connection of @effect/sql-pg that its client uses in a transaction, beyond `Connection`. */
interface PgConnection extends Connection {
  readonly connection: {
    readonly queryTextValues: (
      text: string,
      params?: ReadonlyArray<unknown>,
    ) => Effect.Effect<unknown, SqlError>
    readonly "~@effect/sql-pg/PgConnection/internals": { readonly deadError: () => undefined }
  }
}

const asConnection = (transaction: LazyTransaction): PgConnection => {
  const run = <A>(text: string, none: A, use: (connection: Connection) => Effect.Effect<A, SqlError>) =>
    Effect.suspend(() => transaction.intercept(text)?.pipe(Effect.as(none)) ?? transaction.run(use))
  return {
    execute: (text, ...rest) => run(text, [], (real) => real.execute(text, ...rest)),
    executeRaw: (text, params) => run<unknown>(text, { rows: [] }, (real) => real.executeRaw(text, params)),
    executeValues: (text, params) => run(text, [], (real) => real.executeValues(text, params)),
    executeValuesUnprepared: (text, params) =>
      run(text, [], (real) => real.executeValuesUnprepared(text, params)),
    executeUnprepared: (text, ...rest) => run(text, [], (real) => real.executeUnprepared(text, ...rest)),
    executeBatch: (statements) => transaction.run((real) => batch(real, statements)),
    // Its rows are read at once, so that the hook can run other statements as it goes through them.
    executeStream: (...query) => Stream.fromIterableEffect(transaction.run((real) => real.execute(...query))),
    connection: {
      // Only a `PgClient` calls this, and its connections have it.
      queryTextValues: (...query) =>
        transaction.run((real) => (real as PgConnection).connection.queryTextValues(...query)),
      // The driver asks this before each statement. A real connection that has died fails the statement itself.
      "~@effect/sql-pg/PgConnection/internals": { deadError: () => undefined },
    },
  }
}

/** Runs `hook` with all that it sends through `sql` in one transaction, which `guard` opens. */
export const inLazyTransaction = <A, E, R>(
  sql: SqlClient,
  guard: Guard,
  hook: Effect.Effect<A, E, R>,
): Effect.Effect<A, E | SqlError, R> =>
  Effect.suspend(() => {
    const transaction = new LazyTransaction(sql, guard)
    return transaction.around(
      Effect.provideService(hook, sql.transactionService, [asConnection(transaction), OUTSIDE]),
    )
  })
