# The DynamicSupervisor suite of record.exs.
defmodule Dynamic do
  @reasons [:boom, :boom, :boom, :normal, :shutdown, :"shutdown:done"]

  def generate do
    {steps, _} = Enum.map_reduce(1..Enum.random(6..16), 0, fn _, known -> step(known) end)

    %{
      maxRestarts: Enum.random([0, 1, 2, 3, 5, 10, 10]),
      maxChildren: Enum.random([1, 2, 3, 4, :infinity, :infinity]),
      steps: steps ++ [%{do: :stop}]
    }
  end

  defp step(known) do
    child = "c#{Enum.random(1..max(known, 1))}"

    case Enum.random(1..100) do
      r when r <= 38 or known == 0 -> {%{do: :startChild, spec: Supervisors.worker("c#{known + 1}")}, known + 1}
      r when r <= 70 -> {%{do: :exit, child: child, reason: Enum.random(@reasons)}, known}
      r when r <= 82 -> {%{do: :kill, child: child}, known}
      _ -> {%{do: :terminateChild, child: child}, known}
    end
  end

  def play(scenario) do
    Process.flag(:trap_exit, true)
    {:ok, journal} = GenServer.start_link(Journal, nil)

    {:ok, root} =
      DynamicSupervisor.start_link(
        strategy: :one_for_one,
        max_restarts: scenario.maxRestarts,
        max_seconds: 3600,
        max_children: scenario.maxChildren
      )

    Journal.ask(journal, {:watch, "root", root})

    played =
      Enum.flat_map(scenario.steps, fn step ->
        case Process.alive?(root) && perform(step, root, journal) do
          skipped when skipped in [nil, false] -> []
          reply -> [Map.put(step, :expect, observe(root, journal, result(reply)))]
        end
      end)

    %{scenario | steps: played}
  end

  defp perform(%{do: :stop}, root, _), do: DynamicSupervisor.stop(root)

  defp perform(%{do: :startChild, spec: spec}, root, journal),
    do: DynamicSupervisor.start_child(root, Map.delete(Tree.spec(journal, spec), :significant))

  # The child's latest pid, which may be dead.
  defp perform(%{do: :terminateChild, child: child}, root, journal) do
    pid = Journal.ask(journal, :pids)[child]
    pid && DynamicSupervisor.terminate_child(root, pid)
  end

  defp perform(step, _, journal) do
    pid = Journal.alive(journal)[step.child]
    pid && if(step.do == :kill, do: Process.exit(pid, :kill), else: send(pid, {:exit, Reason.term(step.reason)}))
  end

  defp result(:ignore), do: :ignored
  defp result({:error, error}) when error in [:not_found, :max_children], do: error
  defp result({:error, _}), do: :start_failed
  defp result(_), do: :ok

  defp observe(root, journal, result) do
    events = Journal.settle(journal)

    seen = %{
      result: result,
      started: for({:started, id} <- events, do: id),
      stopped: Enum.sort(for {:stopped, id, reason} <- events, do: [id, reason])
    }

    if Process.alive?(root) do
      ids = Map.new(Journal.ask(journal, :pids), fn {id, pid} -> {pid, id} end)
      children = for {_, pid, _, _} <- DynamicSupervisor.which_children(root), do: ids[pid]
      Map.merge(seen, %{children: Enum.sort(children), counts: DynamicSupervisor.count_children(root)})
    else
      seen
    end
  end
end
