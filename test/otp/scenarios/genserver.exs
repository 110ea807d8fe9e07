# The GenServer suite of record.exs.

# Does what each message tells it to, and notes every callback. Its state counts the callbacks that returned.
defmodule Puppet do
  use GenServer

  def init({journal, config}) do
    Process.flag(:trap_exit, config.trapExit)
    Process.put(:setup, {journal, config})
    Process.put(:deferred, [])

    case act(:init, config.init, 0, nil) do
      {:noreply, state} -> {:ok, state}
      {:noreply, state, next} -> {:ok, state, next}
      {:stop, reason, _} -> {:stop, reason}
      :ignore -> :ignore
    end
  end

  def handle_call(action, from, state), do: act(:call, action, state, from)

  def handle_cast(:hold, state), do: receive(do: (:go -> {:noreply, state}))
  def handle_cast(action, state), do: act(:cast, action, state, nil)

  def handle_continue(action, state), do: act(:continue, action, state, nil)

  def handle_info(:timeout, state), do: note([:timeout, state], {:noreply, state + 1})
  def handle_info({:EXIT, _, reason}, state), do: note([:exit, name(reason), state], {:noreply, state + 1})
  def handle_info(action, state), do: act(:info, action, state, nil)

  def terminate(reason, state) do
    note([:terminate, name(reason), state], nil)
    if elem(Process.get(:setup), 1).terminateFails, do: raise("terminate_failed")
  end

  defp note(entry, result) do
    Journal.ask(elem(Process.get(:setup), 0), {:log, {:ran, entry}})
    result
  end

  defp act(callback, action, state, from) do
    note([callback, action.n, state], nil)
    reason = Reason.term(action[:reason])

    case action.act do
      :ignore -> :ignore
      :throw -> raise "boom"
      :exit -> exit(reason)
      :callSelf -> GenServer.call(self(), action)
      :stop -> {:stop, reason, state + 1}
      :stopReply -> {:stop, reason, state, state + 1}
      :reply -> next({:reply, state, state + 1}, action)
      :noreply -> next({:noreply, state + 1}, action)
      :defer -> Process.put(:deferred, [from | Process.get(:deferred)]) && next({:noreply, state + 1}, action)
      :answer -> answer(state) && next({:noreply, state + 1}, action)
    end
  end

  defp answer(state), do: for(from <- Process.put(:deferred, []), do: GenServer.reply(from, state))

  defp next(result, %{continue: action}), do: Tuple.append(result, {:continue, action})
  defp next(result, %{timeout: ms}), do: Tuple.append(result, ms)
  defp next(result, _), do: result

  def name({%RuntimeError{message: message}, _stack}), do: message
  def name(%RuntimeError{message: message}), do: message
  def name({:calling_self, _}), do: :calling_self
  def name({reason, {module, _, _}}) when module in [GenServer, :sys, :gen_statem], do: name(reason)
  def name(reason), do: Reason.name(reason)
end

defmodule Servers do
  @reasons [:boom, :normal, :normal, :shutdown, :"shutdown:done"]

  def generate do
    Process.put(:n, 0)
    init = action(if chance(88), do: [:noreply], else: [:ignore, :stop, :throw, :exit])
    steps = for _ <- 1..Enum.random(2..5), do: %{ops: for(_ <- 1..Enum.random(1..4), do: op())}
    last = %{ops: [op(Enum.random(86..100)), op(1)]}
    %{trapExit: chance(55), terminateFails: chance(12), init: init, steps: steps ++ [last]}
  end

  defp op(roll \\ Enum.random(1..100)) do
    reason = Enum.random(@reasons)

    cond do
      roll <= 42 -> Map.put(action(acts([:reply, :reply, :reply, :defer], [:stopReply, :stopReply])), :do, :call)
      roll <= 62 -> Map.put(action(acts([:noreply, :answer], [])), :do, :cast)
      roll <= 77 -> Map.put(action(acts([:noreply, :answer], [])), :do, :info)
      roll <= 85 -> %{do: :getState, n: number()}
      roll <= 90 -> %{do: :stop, n: number(), reason: reason}
      roll <= 95 -> %{do: :parentSignal, reason: reason}
      roll <= 99 -> %{do: :signal, reason: reason}
      true -> %{do: :kill}
    end
  end

  defp acts(usual, fatal), do: if(chance(86), do: usual, else: fatal ++ [:stop, :throw, :exit, :callSelf])

  defp action(acts) do
    action = %{n: number(), act: Enum.random(acts)}

    cond do
      action.act in [:stop, :stopReply, :exit] -> Map.put(action, :reason, Enum.random(@reasons))
      action.act in [:ignore, :throw, :callSelf] -> action
      chance(28) -> Map.put(action, :continue, action(acts([:noreply, :noreply, :answer], [])))
      chance(22) -> Map.put(action, :timeout, 40)
      true -> action
    end
  end

  defp number, do: Process.put(:n, Process.get(:n) + 1)
  defp chance(percent), do: :rand.uniform(100) <= percent

  def play(scenario) do
    Process.flag(:trap_exit, true)
    {:ok, journal} = GenServer.start_link(Journal, nil)

    case GenServer.start_link(Puppet, {journal, scenario}) do
      {:ok, server} ->
        boot = Map.put(observe(journal, server), :result, :ok)

        steps =
          Enum.flat_map(scenario.steps, fn step ->
            if Process.alive?(server), do: [perform(step, server, journal)], else: []
          end)

        Map.merge(scenario, %{boot: boot, steps: steps})

      refused ->
        result = if refused == :ignore, do: :ignored, else: Puppet.name(elem(refused, 1))
        Map.merge(scenario, %{boot: Map.put(observe(journal, nil), :result, result), steps: []})
    end
  end

  # The server is held inside a callback while the step's messages line up in its mailbox.
  defp perform(step, server, journal) do
    GenServer.cast(server, :hold)

    for op <- step.ops do
      Process.sleep(10)
      perform_op(op, server, journal)
    end

    Process.sleep(10)
    send(server, :go)
    Map.put(step, :expect, observe(journal, server))
  end

  defp perform_op(op, server, journal) do
    reason = Reason.term(op[:reason])

    case op.do do
      :call -> request(journal, op, fn -> GenServer.call(server, op, :infinity) end)
      :getState -> request(journal, op, fn -> :sys.get_state(server, :infinity) end)
      :stop -> request(journal, op, fn -> GenServer.stop(server, reason) end)
      :cast -> GenServer.cast(server, op)
      :info -> send(server, op)
      :parentSignal -> Process.exit(server, reason)
      :signal -> spawn(fn -> Process.exit(server, reason) end)
      :kill -> Process.exit(server, :kill)
    end
  end

  def request(journal, op, ask) do
    spawn(fn ->
      outcome =
        try do
          [:reply, ask.()]
        catch
          :exit, reason -> [:exit, Puppet.name(reason)]
        end

      Journal.ask(journal, {:log, {:outcome, op.n, outcome}})
    end)
  end

  defp observe(journal, server), do: summarize(Journal.settle(journal), server)

  def summarize(events, server) do
    exited =
      receive do
        {:EXIT, ^server, reason} -> Puppet.name(reason)
      after
        0 -> nil
      end

    %{
      ran: for({:ran, entry} <- events, do: entry),
      outcomes: for({:outcome, n, outcome} <- events, into: %{}, do: {to_string(n), outcome}),
      exited: exited
    }
  end
end
