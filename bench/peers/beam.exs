# Answers "calls N" and "spawn N" with figures, one line each.
defmodule Counter do
  use GenServer
  def init(count), do: {:ok, count}
  def handle_call({:add, by}, _from, count), do: {:reply, count + by, count + by}
end

defmodule Bench do
  # Microseconds for each call.
  def run(["calls", count]) do
    count = String.to_integer(count)
    {:ok, server} = GenServer.start_link(Counter, 0)
    {micros, :ok} = :timer.tc(fn -> call(server, 1, count) end)
    GenServer.stop(server)
    "#{micros / count}"
  end

  # Microseconds and bytes for each process.
  def run(["spawn", count]) do
    count = String.to_integer(count)
    started = :counters.new(1, [:write_concurrency])
    :erlang.garbage_collect()
    before = :erlang.memory(:processes)
    alive = :erlang.system_info(:process_count)

    {micros, :ok} =
      :timer.tc(fn ->
        spawn_waiting(started, count)
        await_started(started, count)
      end)

    :erlang.garbage_collect()
    true = :erlang.system_info(:process_count) - alive >= count
    "#{micros / count} #{(:erlang.memory(:processes) - before) / count}"
  end

  defp call(_server, n, count) when n > count, do: :ok

  defp call(server, n, count) do
    ^n = GenServer.call(server, {:add, 1})
    call(server, n + 1, count)
  end

  defp spawn_waiting(_started, 0), do: :ok

  defp spawn_waiting(started, left) do
    spawn(fn ->
      :counters.add(started, 1, 1)

      receive do
        _ -> :ok
      end
    end)

    spawn_waiting(started, left - 1)
  end

  defp await_started(started, count) do
    :erlang.yield()
    if :counters.get(started, 1) < count, do: await_started(started, count), else: :ok
  end
end

for line <- IO.stream(:stdio, :line), do: IO.puts(Bench.run(String.split(line)))
