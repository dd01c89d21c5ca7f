using System.Runtime.CompilerServices;

namespace DcMicrogrid.Grid;

/// <summary>Finds what voltage sensors of ordinary accuracy cannot hold, however good the control is.</summary>
internal static class SensorWarnings
{
    /// <summary>Where the sensors' error can drive this many ratings, no trim or guard could act in time.</summary>
    private const double UnsafeRatings = 20;

    private static readonly ConditionalWeakTable<Topology, string?[]> Unsafe = [];

    /// <summary>
    /// The sensors' error in per cent of the upper limit: the topology's own, or else that of ordinary ones.
    /// </summary>
    public static double ErrorPercent(Topology topology) =>
        topology.Settings.Simulation.Flaws.VoltageErrorPercent ?? PlantFlaws.Field.VoltageErrorPercent!.Value;

    public static IEnumerable<string> Of(Topology topology) =>
        new[] { NarrowBands(topology), StiffTies(topology) }.OfType<string>();

    /// <summary>How far apart two sensors can read the same voltage.</summary>
    private static double SpreadV(Topology topology, Microgrid site) =>
        2 * ErrorPercent(topology) / 100 * site.VoltageMaxV;

    private static string? NarrowBands(Topology topology)
    {
        var narrow = topology.Microgrids
            .Where((_, row) => topology.EndsOf(row).Count > 0)
            .Where(site => site.VoltageMaxV - site.VoltageMinV < SpreadV(topology, site))
            .ToList();
        if (narrow.Count == 0)
        {
            return null;
        }

        var first = narrow[0];
        return "A voltage band narrower than the sensors' error at "
            + $"{Assumptions.List(narrow.ConvertAll(site => site.Id))}. "
            + $"{first.Id}'s is {first.VoltageMaxV - first.VoltageMinV:G4} V wide, and two sensors can differ by "
            + $"{SpreadV(topology, first):G4} V, "
            + "so their errors decide the dispatch. Widen the band, or calibrate the sensors against each other.";
    }

    /// <summary>
    /// The converter to which this one is tied so tightly that real sensors could not hold both, or null. Of each such
    /// pair, only the later in the file gets an answer.
    /// </summary>
    public static string? UnsafePartnerOf(Topology topology, int row) => Unsafe.GetValue(topology, UnsafePartners)[row];

    private static bool MayHaveUnsafeTie(Topology topology)
    {
        var highest = topology.Microgrids.Aggregate((a, b) => a.VoltageMaxV > b.VoltageMaxV ? a : b);
        double drivenKw = highest.VoltageMaxV * SpreadV(topology, highest) * HolderTies.MaxConductance(topology);
        return topology.Microgrids.Where(HolderTies.HoldsVoltage).Any(site => drivenKw > UnsafeRatings * HolderTies.RatingKw(site));
    }

    private static string?[] UnsafePartners(Topology topology)
    {
        var sites = topology.Microgrids;
        var partners = new string?[topology.Count];
        if (!MayHaveUnsafeTie(topology))
        {
            return partners;
        }

        foreach (var ((from, to), resistance) in HolderTies.Of(topology))
        {
            var tie = Tie.Of(sites[from], sites[to], resistance, ErrorPercent(topology));
            if (tie.DrivenKw > UnsafeRatings * tie.RatingKw)
            {
                partners[Math.Max(from, to)] = sites[Math.Min(from, to)].Id;
            }
        }

        return partners;
    }

    private static string? StiffTies(Topology topology)
    {
        var sites = topology.Microgrids;
        var ties = HolderTies.Of(topology)
            .Select(tie => Tie.Of(sites[tie.Key.From], sites[tie.Key.To], tie.Value, ErrorPercent(topology)))
            .Where(tie => tie.DrivenKw > tie.RatingKw)
            .OrderByDescending(tie => tie.DrivenKw / tie.RatingKw)
            .ToList();
        if (ties.Count == 0)
        {
            return null;
        }

        var worst = ties[0];
        return "Converters that hold a voltage across too short a tie at "
            + $"{Assumptions.List(ties.ConvertAll(tie => tie.Name))}. "
            + $"On {worst.Name} the sensors' error can drive {Rounded(worst.DrivenKw)} kW, against a rating of "
            + $"{worst.RatingKw:G6} kW. "
            + "Give one of each pair control: power, or control: droop with a droop_v2_per_kw of at least "
            + $"{Rounded(worst.NeededDroop)}.";
    }

    /// <summary>Rounded up to two digits.</summary>
    private static decimal Rounded(double value)
    {
        double unit = Math.Pow(10, Math.Floor(Math.Log10(value)) - 1);
        return (decimal)Math.Min(1e25, Math.Ceiling(value / unit) * unit);
    }

    /// <summary>
    /// Two converters, the power that their sensors' errors can drive, and the k that would keep it within the smaller
    /// rating.
    /// </summary>
    private sealed record Tie(string Name, double DrivenKw, double RatingKw, double NeededDroop)
    {
        public static Tie Of(Microgrid from, Microgrid to, double resistance, double errorPercent)
        {
            double volts = Math.Max(from.VoltageMaxV, to.VoltageMaxV);
            double errorV = errorPercent / 100 * (from.VoltageMaxV + to.VoltageMaxV);
            double rating = Math.Min(HolderTies.RatingKw(from), HolderTies.RatingKw(to));
            return new($"{from.Id}–{to.Id}", volts * errorV / resistance, rating, 2 * volts * errorV / rating);
        }
    }
}
