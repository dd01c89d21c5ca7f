using DcMicrogrid.Grid;
using DcMicrogrid.Results;
using Spectre.Console;

namespace DcMicrogrid.Cli.Shell;

/// <summary>Results as tables. Cells are plain text, so an id can never be read as markup.</summary>
internal static class ResultView
{
    private const int MostRows = 120;

    /// <summary>Less shed load than this is the solver's rounding.</summary>
    private const double NoticeableKw = 5e-4;

    /// <summary>A smaller resolution would print as 0.00%.</summary>
    private const double NoticeablePercent = 0.005;

    public static void Print(Result result, Terminal terminal)
    {
        var console = terminal.Rich();
        ScenarioView.PrintPhases(result, console, terminal.Out);
        ScenarioView.PrintEnergy(result, console, terminal.Out);
        console.Write(Microgrids(result, MostRows));
        if (result.Lines.Any(line => line.LoadingPercent is not null))
        {
            console.Write(RatedLines(result));
        }

        foreach (string sentence in ScenarioView.Stress(result.Worst))
        {
            terminal.Out.WriteLine(sentence);
        }

        terminal.Out.WriteLine(Summary(result));
    }

    public static Table Microgrids(Result result, int mostRows)
    {
        var all = result.Microgrids.Values;
        bool sheds = ShedOf(result) > NoticeableKw;
        bool mixed = all.Any(m => m.State != Sample.Settled);
        var table = Tabulate(
            [.. result.Microgrids.Take(mostRows)],
            ("Id", m => m.Key),
            ("State", m => mixed ? m.Value.State : ""),
            ("p\nkW", m => $"{m.Value.GenerationKw:0.0000}"),
            ("optimum\nkW", m => $"{m.Value.Optimum?.GenerationKw:0.0000}"),
            ("measured\nkW", m => m.Value.Measured?.Collapsed == true ? "collapsed" : $"{m.Value.Measured?.GenerationKw:0.0000}"),
            ("p-hat\nkW", m => $"{m.Value.DroopSetpointKw:0.0000}"),
            ("optimum\nkW", m => all.Any(other => other.DroopSetpointKw is not null) ? $"{m.Value.Optimum?.DroopSetpointKw:0.0000}" : ""),
            ("voltage\nV", m => $"{m.Value.VoltageV ?? m.Value.Measured?.VoltageV:0.000}"),
            ("price", m => $"{m.Value.Price:G5}"),
            ("charge\n%", m => $"{100 * m.Value.Charge:0.0}"),
            ("surplus\nkW", m => $"{m.Value.SurplusKw:0.0000}"),
            ("shed\nkW", m => sheds ? $"{m.Value.ShedKw ?? m.Value.Measured?.ShedKw:0.0000}" : ""));
        return all.Count > mostRows ? table.Caption(new TableTitle($"and {all.Count - mostRows} more; --json has them all")) : table;
    }

    /// <summary>A table of the columns that have something in them. Those that start with a digit are aligned right.</summary>
    public static Table Tabulate<T>(IReadOnlyList<T> rows, params (string Heading, Func<T, string> Cell)[] columns)
    {
        var shown = columns
            .Select(column => (column.Heading, Cells: rows.Select(column.Cell).ToList()))
            .Where((column, index) => index == 0 || column.Cells.Exists(cell => cell.Length > 0))
            .ToList();
        var table = new Table().Border(TableBorder.Simple);
        foreach (var (heading, cells) in shown)
        {
            bool numeric = cells.TrueForAll(cell => cell is "" or [>= '0' and <= '9' or '-', ..]);
            table.AddColumn(new TableColumn(new Text(heading, new Style(decoration: Decoration.Bold)))
            {
                Alignment = numeric ? Justify.Right : Justify.Left,
                NoWrap = numeric,
                Padding = new(0, 0, 1, 0),
            });
        }

        for (int row = 0; row < rows.Count; row++)
        {
            table.AddRow(shown.Select(c => new Text(Grid.Files.Words.Printable(c.Cells[row] == "-0.0000" ? "0.0000" : c.Cells[row]))));
        }

        return table;
    }

    private static string? PlantError(Result result) => result switch
    {
        { Status: not Result.Settled } or { MeasuredErrorPercent: null } => null,
        { ResolutionPercent: >= NoticeablePercent and var resolution } =>
            $"The plant is {result.MeasuredErrorPercent:0.00}% off, and these sensors cannot tell less than {resolution:0.00}%.",
        { MeasuredErrorPercent: > 100 * Referee.MaxError and var off } => $"The plant is {off:0.00}% off.",
        _ => null,
    };

    public static string Summary(Result result)
    {
        string[] offline = [.. result.Microgrids.Where(m => m.Value.State == Sample.Offline).Select(m => m.Key)];
        string?[] sentences =
        [
            Verdict(result),
            result.ErrorPercent is { } error ? $"Largest error against the central optimum: {error:0.00000}% of the mean load." : null,
            PlantError(result),
            result.Unchecked is { } why ? $"Not checked against the central optimum: {why.TrimEnd('.')}." : null,
            result.Status == Result.Settled ? $"Losses: {Math.Max(0, result.Lines.Sum(line => line.LossKw)):0.0000} kW." : null,
            ShedOf(result) > NoticeableKw ? $"Load shed: {ShedOf(result):0.000} kW." : null,
            Surplus(result),
            offline.Length > 0 ? $"Offline: {Grid.Assumptions.List(offline)}." : null,
        ];
        return string.Join(' ', sentences.OfType<string>());
    }

    /// <summary>The lines that have a rating, the most loaded first.</summary>
    private static Table RatedLines(Result result) => Tabulate(
        [.. result.Lines.Where(l => l.LoadingPercent is not null).OrderByDescending(l => l.LoadingPercent).Take(MostRows)],
        ("Rated line", line => $"{line.From}–{line.To}"),
        ("current\nA", line => $"{line.CurrentA:0.0000}"),
        ("loading\n%", line => $"{line.LoadingPercent:0.0}"));

    private static string? Surplus(Result result)
    {
        var places = result.Microgrids.Where(m => m.Value.SurplusKw is not null).ToList();
        if (places.Count == 0 || result.Status == Result.Unsettled)
        {
            return null;
        }

        string where = Grid.Assumptions.List(places.ConvertAll(m => $"{m.Value.SurplusKw:0.000} kW at {m.Key}"));
        return $"Surplus that nothing can take: {where}.";
    }

    public static double ShedOf(Result result) => result.Microgrids.Values.Sum(m => m.ShedKw ?? m.Measured?.ShedKw ?? 0);

    private static string Verdict(Result result) => result switch
    {
        { Status: Result.Inexact } => $"Inexact: {result.Reason?.TrimEnd('.')}.",
        { Status: not Result.Settled } => $"Not settled: {result.Reason?.TrimEnd('.')}.",
        { Iterations: { } iterations } => $"Settled after {iterations} interior-point iterations.",
        { Rounds: not null, Phases: [_, .., var last] } => $"Settled after {last.Rounds} rounds.",
        { Rounds: { } rounds } => $"Settled after {rounds} rounds.",
        _ => "Settled.",
    };
}
