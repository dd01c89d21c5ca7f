using DcMicrogrid.Control;
using DcMicrogrid.Control.Laws;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Results;

/// <summary>Finds the first reason why a network is not at rest.</summary>
internal static class Unrest
{
    /// <summary>The reason, or null if every agent is settled on the conditions that are due.</summary>
    public static string? Of(Observation seen, Conditions due, LawTraits law) =>
        OfTheLaw(seen, law) ?? OfMicrogrids(seen, due) ?? OfLines(seen, due) ?? OfRounds(seen, law);

    private static IEnumerable<AgentSnapshot> Agents(Observation seen) => seen.Rows.Select(row => row.Agent).OfType<AgentSnapshot>();

    private static string? OfTheLaw(Observation seen, LawTraits law)
    {
        if (Agents(seen).FirstOrDefault(agent => agent.Failure is not null) is { } failed)
        {
            return $"{failed.Failure}. Its lines are open, and its converter serves its own load";
        }

        if (law.DivergenceRemedy is not null && Agents(seen).FirstOrDefault(agent => agent.Divergences > 0) is { } runaway)
        {
            return $"the {law.Name} law diverged at {runaway.Id}: {law.DivergenceRemedy}";
        }

        return Agents(seen).FirstOrDefault(agent => agent is { Divergences: > 0, Settled: false }) is not { } restarted ? null
            : $"the law has diverged at {restarted.Id} and started afresh ({restarted.Divergences} so far). "
                + "See what dcmg check and dcmg solve say of the network";
    }

    private static string? OfMicrogrids(Observation seen, Conditions due)
    {
        for (int row = 0; row < seen.Rows.Length; row++)
        {
            string? cause = seen.Rows[row] switch
            {
                { Measured.Status: var status } when status.HasFlag(PlantStatus.Collapsed) => "is in an island that has collapsed",
                { Agent: null } when due.IsRunning(row) => "does not answer",
                { Agent: null, Followed: not null } => "is offline, and its converter has not yet fallen back",
                { Agent: not null } when !due.IsRunning(row) => "is still running",
                { Agent: { WaitsForPlant: true } agent } => $"waits for its converter: {agent.Converter?.Trouble ?? "no answer"}",
                { Agent: { } agent } when !HasSeen(agent, due.Microgrids[row], seen.Network?.MeterGain(row) ?? 1) =>
                    "has not yet seen its new load or capacity",
                _ => null,
            };
            if (cause is not null)
            {
                return $"{seen.Topology.Microgrids[row].Id} {cause}";
            }
        }

        return null;
    }

    /// <summary>Whether an agent goes by the load and the capacity that are due, as far as its meters can tell.</summary>
    private static bool HasSeen(AgentSnapshot agent, Microgrid due, double meterGain)
    {
        // A 32-bit float may have rounded the value.
        bool Near(double seenKw, double dueKw) =>
            Math.Abs(seenKw - dueKw) <= (1e-6 + Math.Abs(meterGain - 1)) * Math.Abs(dueKw) + 2 * (agent.Converter?.UncertaintyKw ?? 0);

        return Near(agent.LoadKw, due.LoadKw) && Near(agent.CapacityKw, due.CapacityKw);
    }

    private static string? OfLines(Observation seen, Conditions due)
    {
        foreach (var (index, (from, to)) in seen.Topology.Terminals.Index())
        {
            if (from.Row < 0 || to.Row < 0)
            {
                continue;
            }

            bool wanted = due.IsClosed(index);
            if (wanted != (seen.End(from)?.Up == true) || wanted != (seen.End(to)?.Up == true))
            {
                var line = seen.Topology.Lines[index];

                // An end that hears nothing knows less than the one that keeps silent.
                string? nearWhy = seen.End(from)?.Why;
                string? farWhy = seen.End(to)?.Why;
                string? why = nearWhy is null or "no answer" ? farWhy ?? nearWhy : nearWhy;
                string state = wanted ? $"not closed yet: {why}" : "still closed at one end";
                return $"the line {line.From}–{line.To} is {state}";
            }
        }

        return null;
    }

    private static string? OfRounds(Observation seen, LawTraits law)
    {
        if (Agents(seen).Where(agent => !agent.Settled).MaxBy(agent => agent.Residual) is not { } worst)
        {
            return seen.Rows.All(row => row.Agent is null && row.Measured is null) ? "no agent answers" : null;
        }

        string doing = worst.Converter?.Busy is { } busy ? $", and {busy}" : "";
        string remedy = law.DivergenceRemedy is null ? "" : $". If it does not fall, {law.DivergenceRemedy}";
        return $"{worst.Id} has a residual of {worst.Residual:0.0e0} after {worst.Round} rounds{doing}{remedy}";
    }
}
