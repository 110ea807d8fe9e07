# The gen_statem suite of record.exs. README.md has the format.

defmodule Machine do
  @behaviour :gen_statem

  # Each kind of timeout has its own length, far enough from the others for real time to keep their order.
  @lengths %{event: 60, state: 140, x: 220, y: 300}

  def callback_mode,
    do: if(Process.get(:scenario).enters, do: [:handle_event_function, :state_enter], else: :handle_event_function)

  def init({journal, scenario}) do
    Process.flag(:trap_exit, scenario.trapExit)
    Process.put(:journal, journal)
    Process.put(:scenario, scenario)
    {:ok, :a, 0, actions(scenario.init)}
  end

  def handle_event(:cast, :hold, _, _) do
    Process.put(:now, 0)
    receive do: (:go -> :keep_state_and_data)
  end

  def handle_event(:enter, old, state, count) do
    log({:ran, [:enter, old, state, count]})
    act(Enum.at(Process.get(:scenario).enters, attempt(:enter), %{}), nil, state, count)
  end

  def handle_event(:info, {:EXIT, _, reason}, state, count) do
    log({:ran, [:exit, Puppet.name(reason), state, count]})
    {:keep_state, count + 1}
  end

  # OTP 25 can lose track of a timer, whose raw message then arrives. Such a scenario is dropped.
  def handle_event(:info, {:timeout, _, _}, _, _) do
    log(:stray)
    :keep_state_and_data
  end

  def handle_event(type, event, state, count) do
    if event[:due], do: Process.put(:now, event.due)
    log({:ran, [name(type), event.n, state, count]})
    act(Enum.at(event.results, attempt(event.n)), with({:call, from} <- type, do: from, else: (_ -> nil)), state, count)
  end

  def terminate(reason, state, count), do: log({:ran, [:terminate, Puppet.name(reason), state, count]})

  defp name({:call, _}), do: :call
  defp name({:timeout, name}), do: "timeout:#{name}"
  defp name(:timeout), do: "timeout:event"
  defp name(:state_timeout), do: "timeout:state"
  defp name(type), do: type

  defp attempt(key), do: Process.put({:attempt, key}, Process.get({:attempt, key}, 0) + 1) || 0
  defp log(event), do: Journal.ask(Process.get(:journal), {:log, event})

  defp act(result, from, state, count) do
    cond do
      result[:throw] -> raise "boom"
      result[:stop] -> {:stop_and_reply, Reason.term(result.stop), replies(result, from, count), count + 1}
      result[:repeat] -> {:repeat_state, count + 1, replies(result, from, count) ++ actions(result)}
      true -> {:next_state, result[:state] || state, count + 1, replies(result, from, count) ++ actions(result)}
    end
  end

  # A call that is neither answered nor postponed waits for a result with `answer`.
  defp replies(result, from, count) do
    waiting = Process.get(:waiting, [])
    {now, later} = if result[:answer], do: {waiting, []}, else: {[], waiting}
    own = if from && !result[:postpone], do: [from], else: []
    {now, later} = if result[:defer], do: {now, later ++ own}, else: {now ++ own, later}
    Process.put(:waiting, later)
    for to <- now, do: {:reply, to, count}
  end

  defp actions(result) do
    postpone = if result[:postpone], do: [:postpone], else: []
    inserted = for event <- result[:insert] || [], do: {:next_event, event.type, event}
    postpone ++ inserted ++ Enum.map(result[:timeouts] || [], &timeout/1)
  end

  defp timeout(%{kind: kind} = timeout) do
    type = %{event: :timeout, state: :state_timeout}[kind] || {:timeout, kind}

    case timeout.do do
      :cancel -> {type, :cancel}
      :update -> {type, :update, timeout.event}
      :zero -> {type, 0, timeout.event}
      :start ->
        due = Process.get(:now, 0) + @lengths[kind]
        log({:due, kind, due})
        {type, @lengths[kind], Map.put(timeout.event, :due, due)}
    end
  end
end

defmodule Machines do
  @states [:a, :b, :c]
  @reasons [:boom, :normal, :shutdown, :"shutdown:done"]

  def generate do
    Process.put(:n, 0)
    steps = for _ <- 1..Enum.random(2..4), do: %{ops: for(_ <- 1..Enum.random(1..5), do: op())}

    %{
      trapExit: chance(50),
      init: %{} |> maybe(30, :insert, fn -> inserted(1) end) |> maybe(40, :timeouts, fn -> timeouts(1) end),
      enters: if(chance(65), do: for(_ <- 1..8, do: enter())),
      steps: steps ++ [%{ops: [op(Enum.random(95..100)), op(1)]}]
    }
  end

  defp op(roll \\ Enum.random(1..98)) do
    cond do
      roll <= 40 -> Map.put(event(2), :do, :call)
      roll <= 70 -> Map.put(event(2), :do, :cast)
      roll <= 86 -> Map.put(event(2), :do, :info)
      roll <= 94 -> %{do: :getState, n: number()}
      roll <= 97 -> %{do: :signal, reason: Enum.random(@reasons)}
      roll <= 99 -> %{do: :stop, n: number(), reason: Enum.random(@reasons)}
      true -> %{do: :parentSignal, reason: Enum.random(@reasons)}
    end
  end

  # One result for each time that the event is handled. All but the last postpone it.
  defp event(depth) do
    postponed = for _ <- 1..Enum.random([0, 0, 0, 1, 1, 2])//1, do: Map.put(result(depth), :postpone, true)
    %{n: number(), results: postponed ++ [ending(result(depth))]}
  end

  defp ending(result) do
    cond do
      chance(1) -> %{throw: true}
      chance(2) -> %{stop: Enum.random(@reasons), answer: chance(50)}
      true -> result |> maybe(15, :defer, fn -> true end)
    end
  end

  defp result(depth) do
    if(chance(10), do: %{repeat: true}, else: maybe(%{}, 50, :state, fn -> Enum.random(@states) end))
    |> maybe(20, :answer, fn -> true end)
    |> maybe(depth * 12, :insert, fn -> inserted(depth - 1) end)
    |> maybe(depth * 28, :timeouts, fn -> timeouts(depth - 1) end)
  end

  defp enter do
    cond do
      chance(1) -> %{throw: true}
      chance(2) -> %{stop: Enum.random(@reasons)}
      true -> %{} |> maybe(10, :repeat, fn -> true end) |> maybe(35, :timeouts, fn -> timeouts(0) end)
    end
  end

  defp inserted(depth),
    do: for(_ <- 1..Enum.random(1..2), do: Map.put(event(depth), :type, Enum.random([:internal, :internal, :cast])))

  defp timeouts(depth) do
    kinds = Enum.take_random([:event, :state, :x, :y], Enum.random([1, 1, 2, 3]))

    for kind <- [:event, :state, :x, :y], kind in kinds do
      case Enum.random([:start, :start, :start, :start, :zero, :zero, :cancel, :update]) do
        :cancel -> %{kind: kind, do: :cancel}
        # An updated timeout does not know when it is due, so it starts no others.
        :update -> %{kind: kind, do: :update, event: %{n: number(), results: [%{}]}}
        how -> %{kind: kind, do: how, event: event(depth)}
      end
    end
  end

  defp maybe(map, percent, key, make), do: if(chance(percent), do: Map.put(map, key, make.()), else: map)
  defp number, do: Process.put(:n, Process.get(:n) + 1)
  defp chance(percent), do: :rand.uniform(100) <= percent

  def play(scenario) do
    Process.flag(:trap_exit, true)
    {:ok, journal} = GenServer.start_link(Journal, nil)
    {:ok, machine} = :gen_statem.start_link(Machine, {journal, scenario}, [])
    boot = observe(journal, machine)

    steps =
      Enum.flat_map(scenario.steps, fn step ->
        if Process.alive?(machine), do: [perform(step, machine, journal)], else: []
      end)

    played = Map.merge(scenario, %{boot: boot, steps: steps})
    # A reference makes the runs disagree.
    if Process.get(:drop), do: Map.put(played, :drop, make_ref()), else: played
  end

  # The machine is held inside a callback while the step's messages line up in its mailbox.
  defp perform(step, machine, journal) do
    :gen_statem.cast(machine, :hold)

    for op <- step.ops do
      Process.sleep(15)
      reason = Reason.term(op[:reason])

      case op.do do
        :call -> Servers.request(journal, op, fn -> :gen_statem.call(machine, op) end)
        :getState -> Servers.request(journal, op, fn -> Tuple.to_list(:sys.get_state(machine, :infinity)) end)
        :stop -> Servers.request(journal, op, fn -> GenServer.stop(machine, reason) end)
        :cast -> :gen_statem.cast(machine, op)
        :info -> send(machine, op)
        :parentSignal -> Process.exit(machine, reason)
        :signal -> spawn(fn -> Process.exit(machine, reason) end)
      end
    end

    Process.sleep(15)
    send(machine, :go)
    Map.put(step, :expect, observe(journal, machine))
  end

  defp observe(journal, machine) do
    events = Journal.settle(journal, [], 450)
    due = Enum.uniq(for {:due, kind, at} <- events, do: {kind, at})
    # Timeouts that are due together have no sure order.
    if Enum.any?(for {a, x} <- due, {b, y} <- due, a != b, do: abs(x - y) < 40), do: Process.put(:drop, true)
    if :stray in events, do: Process.put(:drop, true)
    Servers.summarize(events, machine)
  end
end
