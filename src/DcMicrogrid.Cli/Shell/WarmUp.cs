using DcMicrogrid.Grid;
using DcMicrogrid.Results;

namespace DcMicrogrid.Cli.Shell;

/// <summary>
/// Loading the solver's and the tables' code takes as long as solving a thousand microgrids. This does it on a second
/// core, by solving and printing a tiny network to nowhere, while the first core reads the real one or waits for it.
/// </summary>
internal static class WarmUp
{
    public static void StartSolver(bool json)
    {
        if (Environment.ProcessorCount > 1)
        {
            new Thread(() => SolveAndPrint(json)) { IsBackground = true }.Start();
        }
    }

    private static void SolveAndPrint(bool json)
    {
        var source = new Microgrid("A", LoadKw: 1, VoltageMinV: 380, VoltageMaxV: 420)
        {
            Generator = new(CapacityKw: 3, A: 0.1, B: 1),
        };
        var pair = new Topology([source, source with { Id = "B", LoadKw = 2 }], [new("A", "B", ResistanceOhm: 0.1)]);
        new Terminal(TextWriter.Null, TextWriter.Null).Conclude(ScenarioOptimum.Solve(pair), json, folder: null);
    }
}
