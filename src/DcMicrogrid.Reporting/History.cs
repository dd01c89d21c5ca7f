using System.Text.Json.Nodes;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Reporting;

/// <summary>A trajectory cut down to what a page draws: the range over all microgrids, and the curves of the most telling.</summary>
internal static class History
{
    /// <summary>Together these keep a report under 5 MB, however long the run.</summary>
    private const int MostPoints = 1600;
    private const int FewerPoints = 900;
    private const int MostCurves = 40;

    public static JsonObject Of(Trajectory trajectory, Topology topology)
    {
        var grid = trajectory.Grid(trajectory.Count <= MostCurves / 2 ? MostPoints : FewerPoints);
        var rows = Enumerable.Range(0, trajectory.Count);
        var curves = Trajectory.Quantities.ToDictionary(
            quantity => quantity, quantity => rows.Select(row => trajectory.On(grid, row, quantity)).ToArray());

        IEnumerable<int> Extreme(string quantity, int sign)
        {
            double Peak(int row) =>
                curves[quantity][row].Where(double.IsFinite).Select(x => sign * x).DefaultIfEmpty(double.MinValue).Max();
            return rows.OrderByDescending(Peak).Take(1);
        }

        JsonArray Across(string quantity, Func<double, double, double> pick) => Numbers(grid.Times.Select((_, moment) =>
            curves[quantity].Select(curve => curve[moment]).Where(double.IsFinite).DefaultIfEmpty(double.NaN).Aggregate(pick)));

        JsonObject CurvesOf(int row) => new()
        {
            ["id"] = topology.Microgrids[row].Id,
            ["values"] = ByQuantity(quantity => quantity == "error" ? null : Numbers(curves[quantity][row])),
        };

        // Those that reach the network's extremes come first, so that the page starts with them.
        int[] ranked =
        [
            .. Extreme("generation_kw", 1),
            .. Extreme("voltage_v", -1),
            .. Extreme("price", 1),
            .. Extreme("measured_generation_kw", 1),
            .. rows,
        ];
        return new()
        {
            ["time"] = Numbers(grid.Times),
            ["low"] = ByQuantity(quantity => Across(quantity, Math.Min)),
            ["high"] = ByQuantity(quantity => Across(quantity, Math.Max)),
            ["curves"] = new JsonArray([.. ranked.Distinct().Take(MostCurves).Select(CurvesOf)]),
        };
    }

    /// <summary>Single precision is more than a chart can show, and prints short.</summary>
    public static JsonArray Numbers(IEnumerable<double> values) =>
        new([.. values.Select(x => float.IsFinite((float)x) ? JsonValue.Create((float)x) : null)]);

    private static JsonObject ByQuantity(Func<string, JsonNode?> value) =>
        new(Trajectory.Quantities.Select(quantity => KeyValuePair.Create(quantity, value(quantity))));
}
