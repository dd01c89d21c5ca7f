using System.Runtime.CompilerServices;

namespace DcMicrogrid.Grid;

/// <summary>How tightly the lines tie together the converters that hold a voltage.</summary>
internal static class HolderTies
{
    private static readonly ConditionalWeakTable<Topology, Dictionary<(int From, int To), double>> Known = [];

    public static double RatingKw(Microgrid site) => Math.Max(site.CapacityKw, -site.MinOutputKw);

    public static bool HoldsVoltage(Microgrid site) => site.HasActiveConverter && site.Control != ConverterKind.Power;

    /// <summary>No tie conducts more than all lines side by side. This is cheap, and rules out trouble in most networks.</summary>
    public static double MaxConductance(Topology topology) => topology.Lines.Sum(line => 1 / line.Resistance);

    /// <summary>
    /// The resistance in V²/kW between voltage or droop converters that are nearest neighbours. Each bus is assigned to
    /// its nearest one, and the paths across a border count in parallel. A droop curve acts as a resistance of k/2.
    /// </summary>
    public static Dictionary<(int From, int To), double> Of(Topology topology) => Known.GetValue(topology, Find);

    private static Dictionary<(int From, int To), double> Find(Topology topology)
    {
        var nearest = new (int Holder, double Resistance)?[topology.Count];
        var pending = new PriorityQueue<(int Row, int Holder), double>();
        foreach (int row in Enumerable.Range(0, topology.Count).Where(row => HoldsVoltage(topology.Microgrids[row])))
        {
            pending.Enqueue((row, row), 0);
        }

        while (pending.TryDequeue(out var reached, out double resistance))
        {
            if (reached.Row >= 0 && nearest[reached.Row] is null)
            {
                nearest[reached.Row] = (reached.Holder, resistance);
                foreach (var (slot, end) in topology.EndsOf(reached.Row).Index())
                {
                    pending.Enqueue(
                        (topology.Across(reached.Row, slot).Row, reached.Holder), resistance + end.Resistance);
                }
            }
        }

        var conductances = new Dictionary<(int From, int To), double>();
        foreach (var (line, (from, to)) in topology.Lines.Zip(topology.Terminals))
        {
            if (from.Row >= 0 && to.Row >= 0 && nearest[from.Row] is { } a && nearest[to.Row] is { } b
                && a.Holder != b.Holder)
            {
                var pair = (Math.Min(a.Holder, b.Holder), Math.Max(a.Holder, b.Holder));
                conductances[pair] = conductances.GetValueOrDefault(pair)
                    + 1 / (a.Resistance + line.Resistance + b.Resistance);
            }
        }

        double Droop(int row) =>
            topology.Microgrids[row] is { Control: ConverterKind.Droop } site ? site.DroopV2PerKw!.Value / 2 : 0;
        return conductances.ToDictionary(
            tie => tie.Key, tie => 1 / tie.Value + Droop(tie.Key.From) + Droop(tie.Key.To));
    }
}
