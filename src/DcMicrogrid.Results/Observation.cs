using DcMicrogrid.Control;
using DcMicrogrid.Grid;
using DcMicrogrid.Physics;

namespace DcMicrogrid.Results;

/// <summary>One process's view of the cluster: its own standing, and the addresses it can and cannot reach.</summary>
internal sealed record ClusterView(string Status, IReadOnlyList<string> Reachable, IReadOnlyList<string> Unreachable);

/// <summary>What is known of one microgrid from outside. <see cref="Agent"/> is null while it is offline, <see cref="Measured"/> with no plant.</summary>
internal readonly record struct Sighting(AgentSnapshot? Agent, Measurement? Measured, int? Pid = null, ClusterView? Cluster = null)
{
    /// <summary>The measurement, if the converter is following an agent.</summary>
    public Measurement? Followed => Measured?.Status.HasFlag(PlantStatus.Fallback) == false ? Measured : null;
}

/// <summary>The whole network at one moment, by row.</summary>
internal sealed record Observation(Topology Topology, Sighting[] Rows)
{
    /// <summary>The plant's flaws, or null with no plant. Where it has any, <see cref="Sighting.Measured"/> is its truth, free of noise.</summary>
    public TrueNetwork? Network { get; init; } = Array.Exists(Rows, row => row.Measured is not null) ? TrueNetwork.Of(Topology) : null;

    /// <summary>The rounds that the slowest agent has taken over the latest change.</summary>
    public long RoundsSinceLastChange => Rows.Max(row => row.Agent?.RoundsToSettle ?? 0);

    /// <summary>A line as the agent at one of its ends sees it, or null if that agent is offline or does not know it.</summary>
    public LineSnapshot? End(LineTerminal terminal)
    {
        if (terminal.Row < 0 || Rows[terminal.Row].Agent?.Lines is not { } lines)
        {
            return null;
        }

        // The agent's file may be newer or older than this one, so its slots are only a first guess.
        var end = Topology.EndsOf(terminal.Row)[terminal.Slot];
        bool Same(LineSnapshot line) =>
            line.Neighbour.Equals(end.Neighbour, StringComparison.OrdinalIgnoreCase) && line.Circuit == end.Circuit;
        return terminal.Slot < lines.Count && Same(lines[terminal.Slot]) ? lines[terminal.Slot] : lines.FirstOrDefault(Same);
    }

    /// <summary>Whether a line is up at both ends. An end outside this file is taken on trust.</summary>
    public bool IsClosed(int line)
    {
        var (from, to) = Topology.Terminals[line];
        return (from.Row < 0 || End(from)?.Up == true) && (to.Row < 0 || End(to)?.Up == true);
    }

    /// <summary>The conditions as the agents can know them, where whole-number registers round a load or a capacity.</summary>
    public Conditions AsRounded(Conditions due)
    {
        var rounded = due;
        for (int row = 0; row < Rows.Length; row++)
        {
            if (Rows[row] is not { Agent: { } agent, Measured: not null } || Topology.Microgrids[row].Modbus == ModbusSettings.Default)
            {
                continue;
            }

            var site = due.Microgrids[row];
            var points = RegisterMap.Of(Topology, row).Points;
            double Seen(Signal signal, double read, double exact) =>
                Math.Abs(read - exact) <= points.First(point => point.Signal == signal).Step ? read : exact;
            rounded = rounded == due ? due.Copy() : rounded;
            rounded.Apply(new SetLoad(row, Seen(Signal.Load, agent.LoadKw, site.LoadKw)));
            rounded.Apply(new SetCapacity(row, Seen(Signal.Capacity, agent.CapacityKw, site.CapacityKw)));
        }

        return rounded;
    }

    /// <summary>The conditions that the network is seen to be in, for when nobody scripted them.</summary>
    public Conditions InferConditions()
    {
        var conditions = new Conditions(Topology);
        for (int row = 0; row < Rows.Length; row++)
        {
            var (agent, measured, _, _) = Rows[row];
            conditions.Apply(new SetLoad(row, agent?.LoadKw ?? measured?.LoadKw ?? Topology.Microgrids[row].LoadKw));
            conditions.Apply(new SetCapacity(row, agent?.CapacityKw ?? measured?.CapacityKw ?? Topology.Microgrids[row].CapacityKw));

            // An agent at rest sees a step of its load later than the plant shows it.
            double knownKw = conditions.Microgrids[row].LoadKw;
            double noticeableKw = Referee.MaxError * Topology.Constants.PowerKw;
            if (Rows[row].Followed is { } fresher && Math.Abs(fresher.LoadKw - knownKw) > noticeableKw)
            {
                conditions.Apply(new SetLoad(row, fresher.LoadKw));
            }

            conditions.Apply(agent is null ? new StopAgent(row, false) : new StartAgent(row));
        }

        for (int line = 0; line < Topology.Lines.Count; line++)
        {
            var (from, to) = Topology.Terminals[line];

            // A line whose ends hear each other is due to close, and is no island's border.
            if (!IsClosed(line) && End(from)?.Answered != true && End(to)?.Answered != true)
            {
                conditions.Apply(new SetCut(from.Row, to.Row, true));
            }
        }

        return conditions;
    }
}
