namespace DcMicrogrid.Tests;

/// <summary>"Matches": generation and shed load within 0.01% of the mean load, and voltage within 0.01% of the highest limit.</summary>
internal static class Optimality
{
    public const double Share = 1e-4;

    /// <summary>Where a result's commands or measurements miss the central optimum in it, or null.</summary>
    /// <param name="result">With its optimum.</param>
    /// <param name="topology">Its network.</param>
    /// <param name="optimum">If given, it says which buses no source reaches. With no plant, nothing else shows that.</param>
    public static string? Gap(Result result, Topology topology, Optimum? optimum = null) => Gap(result, topology, id =>
    {
        var seen = result.Microgrids[id];
        var best = seen.Optimum ?? throw new InvalidOperationException("The result has no optimum.");

        // Neither a dark bus nor a lone one has an optimal voltage.
        bool isDark = seen.Measured?.VoltageV == 0 || optimum?.Buses[topology.RowOf(id)].Energised == false;
        bool isAlone = result.Lines.All(line => !line.Closed || (line.From != id && line.To != id));
        return (best.GenerationKw, best.ShedKw, isDark || isAlone ? null : best.VoltageV);
    });

    public static string? Gap(
        Result result, Topology topology, Func<string, (double GenerationKw, double ShedKw, double? VoltageV)> expected, double powerShare = Share, double voltageShare = Share, bool commands = true)
    {
        foreach (var (id, m) in result.Microgrids)
        {
            if (m is { Device: not null, Measured: null })
            {
                return $"{topology.Name}: {id} has a converter, but no measurement";
            }

            var wanted = expected(id);
            Dispatch[] seen = [.. new[] { commands && m.GenerationKw is { } kw ? new Dispatch(kw, m.ShedKw!.Value, m.VoltageV!.Value) : null, m.Measured }.OfType<Dispatch>()];
            bool Near(Dispatch d) => Math.Max(Math.Abs(d.GenerationKw - wanted.GenerationKw), Math.Abs(d.ShedKw - wanted.ShedKw)) <= powerShare * topology.Constants.PowerKw
                && (wanted.VoltageV is not { } volts || Math.Abs(d.VoltageV - volts) <= voltageShare * topology.Constants.VoltageV);
            if (!seen.All(Near) || (seen.Length == 0 && m.State != Sample.Offline))
            {
                return $"{topology.Name}: {id} should be at {wanted}, but is at {string.Join(" and ", seen.AsEnumerable())}";
            }
        }

        return null;
    }
}
