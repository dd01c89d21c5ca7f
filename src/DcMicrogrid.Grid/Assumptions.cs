namespace DcMicrogrid.Grid;

/// <summary>Where a valid network departs from what the paper's proofs assume, or is likely not what its author meant.</summary>
internal static class Assumptions
{
    public static IEnumerable<string> BrokenBy(Topology topology) =>
        OfMicrogrids(topology).Concat(OfLines(topology)).Concat(OfIslands(topology)).OfType<string>();

    /// <summary>The first few of a list of names, and how many more there are.</summary>
    public static string List(IReadOnlyCollection<string> names, int shown = 8) =>
        string.Join(", ", names.Take(shown)) + (names.Count > shown ? $" and {names.Count - shown} more" : "");

    private static IEnumerable<string?> OfMicrogrids(Topology topology)
    {
        var all = topology.Microgrids;
        var network = topology.Constants;
        if (all.DistinctBy(m => m.VoltageMaxV).Count() > 1)
        {
            yield return $"The upper voltage limits differ ({all.Min(m => m.VoltageMaxV)} to {all.Max(m => m.VoltageMaxV)} V). "
                + "The relaxation is proved exact only for equal ones.";
        }

        yield return Some(all.Where(m => m.LoadKw == 0), "No load", "The proof of exactness assumes a load everywhere.");
        yield return Some(
            all.Where(m => m.LoadKw < 0),
            "A negative load",
            "The paper has none. It is never shed, and what nothing can take is reported as surplus.");
        yield return Some(
            all.Where(m => m.MinOutputKw != 0),
            "A minimum output other than 0",
            "The paper has none, so the paper law cannot run this network.");
        yield return Some(
            all.Where(m => m.Generator is { B: <= 0 }),
            "A cost that does not rise from the start (b ≤ 0)",
            $"Assumption A1 fails. Losses are priced at no less than {network.LossFloorPrice:G3}, so spare power is curtailed.");
        yield return Some(
            all.Where(m => m.Generator is { A: 0 }),
            "A linear cost (a = 0)",
            "Assumption A1 asks for strong convexity, so expect more rounds.");
        yield return Some(
            all.Where(m => m.Generator is null),
            "No generator",
            "The paper has one in every microgrid. Cut off, such a bus goes dark.");
        yield return Some(
            all.Where(m => m.Generator is null && m.Control != ConverterKind.Power),
            "A control kind but no generator",
            "It has no effect there.");
        yield return Some(
            all.Where(m => m.Storage is not null && m.MinOutputKw >= 0),
            "A battery that cannot charge",
            "Give it a negative min_output_kw.");
        yield return Some(
            all.Where(m => m.Generator?.MarginalCost(Math.Min(m.CapacityKw, all.Count * network.PowerKw)) > network.ShedPrice),
            "A marginal cost above the shed price",
            "Load is shed before that generator is fully used.");
    }

    private static IEnumerable<string?> OfLines(Topology topology)
    {
        yield return SomeLines(
            topology,
            (_, from, to) => from.VoltageMaxV < to.VoltageMinV || to.VoltageMaxV < from.VoltageMinV,
            "Voltage bands that do not overlap",
            "A line has no converter in it, so there may be no feasible point.");
        yield return SomeLines(
            topology,
            (line, from, to) => 4 * line.Resistance * Math.Min(from.LoadKw, to.LoadKw) > from.VoltageMaxV * to.VoltageMaxV,
            "A line too weak to carry either end's load at any voltage",
            "Are resistances in ohms, loads in kW and voltages in V?");
        yield return SomeLines(
            topology,
            (line, _, _) => line.CurrentMaxA is not null,
            "A current rating",
            "The paper has none, so the paper law cannot run this network.");
    }

    private static IEnumerable<string?> OfIslands(Topology topology)
    {
        var islands = topology.Islands(_ => true).ConvertAll(rows => Array.ConvertAll(rows, row => topology.Microgrids[row]));
        if (islands.Count > 1)
        {
            yield return $"The network has {islands.Count} islands. The paper assumes one; here each finds its own optimum.";
        }

        if (topology.Neighbours.Count > 0)
        {
            yield break;
        }

        yield return Some(
            islands.Where(LacksCapacity).Select(island => island[0]),
            "Too little capacity for the load in the island",
            "Assumption A2 (feasibility) fails, so load is shed.");
        yield return Some(
            islands.Where(island => island.Sum(m => m.MinOutputKw - m.LoadKw) > 0).Select(island => island[0]),
            "More power that must run than load to take it in the island",
            "Assumption A2 (feasibility) fails, so the rest is reported as surplus.");
    }

    /// <summary>Capacity that only equals the load leaves nothing for the losses.</summary>
    private static bool LacksCapacity(Microgrid[] island)
    {
        double spareKw = island.Sum(m => m.CapacityKw - m.LoadKw);
        return spareKw < 0 || (spareKw == 0 && island.Length > 1 && island.Any(m => m.LoadKw > 0));
    }

    private static string? SomeLines(
        Topology topology, Func<Line, Microgrid, Microgrid, bool> fits, string what, string consequence)
    {
        List<string> names = [];
        foreach (var (line, (from, to)) in topology.Lines.Zip(topology.Terminals))
        {
            if (from.Row >= 0 && to.Row >= 0 && fits(line, topology.Microgrids[from.Row], topology.Microgrids[to.Row]))
            {
                names.Add($"{line.From}–{line.To}");
            }
        }

        return names.Count > 0 ? $"{what} at {List(names)}. {consequence}" : null;
    }

    private static string? Some(IEnumerable<Microgrid> microgrids, string what, string consequence) =>
        microgrids.Select(m => m.Id).ToList() is { Count: > 0 } ids ? $"{what} at {List(ids)}. {consequence}" : null;
}
