using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;
using DcMicrogrid.Reporting.Paper;
using DcMicrogrid.Results;

namespace DcMicrogrid.Reporting;

/// <summary>
/// The HTML pages, each one file that needs no network. Users' text reaches a page only inside its JSON, where the
/// encoder escapes every character that HTML cares about, and the scripts only ever set it as text.
/// </summary>
internal static class Pages
{
    public const string Signature = """<meta name="generator" content="dcmg">""";

    /// <summary>Above this many microgrids times phases, a report leaves out each phase's own values, which would outweigh all the rest.</summary>
    private const int MaxPhaseRows = 600;

    private static readonly string[] CommonScripts =
    [
        "dom.js", "figure.js", "charts.js",
        "condition.js", "symbols.js", "geometry.js", "scene.js", "network.js", "panel.js", "dashboard.js",
    ];

    public static string Report(RunFolder folder)
    {
        var result = folder.LoadResult();
        var topology = TopologyReader.Read(folder.TopologyFile);
        using var reader = File.Exists(folder.TrajectoryFile) ? new StreamReader(folder.TrajectoryFile) : TextReader.Null;
        var trajectory = Trajectory.Read(reader, folder.TrajectoryFile, topology);
        bool brief = (long)topology.Count * result.Phases?.Count > MaxPhaseRows;
        return Page($"{topology.Name}: report", ["scenario.js", "report.js"], new()
        {
            ["network"] = Network(topology),
            ["result"] = JsonNode.Parse((brief ? Abridged(result) : result).ToJson()),
            ["history"] = History.Of(trajectory, topology),
            ["figures"] = ScenarioFigures.Of(result, trajectory, topology),
            ["phase_count"] = result.Phases?.Count,
        });
    }

    /// <summary>The live page. It has buttons if it has a token to press them with.</summary>
    public static string Live(Topology topology, string? token, string edition) =>
        Page($"{topology.Name}: live", ["controls.js", "live.js"], new()
        {
            ["network"] = Network(topology),
            ["token"] = token,
            ["edition"] = edition,
        });

    public static string Paper(Topology topology, IReadOnlyList<Study> studies) =>
        Page("The paper's case studies", ["paper.js"], new()
        {
            ["network"] = Network(topology),
            ["studies"] = JsonSerializer.SerializeToNode(studies, JsonSerializerOptions.Web),
        });

    private static Result Abridged(Result result) => result with
    {
        Phases = [.. MostStressed(result.Phases!).Select(phase => phase with { Microgrids = [], Lines = MostLoaded(phase) })],
    };

    /// <summary>The phases that a report lists, in order of time. Of too many it keeps the unsettled and the most loaded.</summary>
    private static IEnumerable<Result> MostStressed(IReadOnlyList<Result> phases) => phases
        .OrderBy(phase => phase.Status == Result.Settled)
        .ThenByDescending(phase => phase.Worst?.LoadingPercent)
        .Take(MaxPhaseRows)
        .OrderBy(phase => phase.AtS);

    /// <summary>What a brief phase keeps of its lines, so that the report can still name an overload.</summary>
    private static LineResult[] MostLoaded(Result phase) =>
        [.. phase.Lines.Where(line => line.LoadingPercent > 0).OrderByDescending(line => line.LoadingPercent).Take(1)];

    private static JsonObject Network(Topology topology) => new()
    {
        ["name"] = topology.Name,
        ["mean_load_kw"] = topology.Constants.PowerKw,
        ["nodes"] = new JsonArray([.. topology.Microgrids.Zip(NetworkLayout.Of(topology), (m, place) => new JsonObject
        {
            ["id"] = m.Id,
            ["kind"] = m.Generator is null ? "load" : Words.Of(m.Control),
            ["min_v"] = m.VoltageMinV,
            ["max_v"] = m.VoltageMaxV,
            ["min_output_kw"] = m.Generator?.MinOutputKw,
            ["x"] = Math.Round(place.X, 3),
            ["y"] = Math.Round(place.Y, 3),
        })]),
    };

    private static string Page(string title, string[] scripts, JsonObject data) => $"""
        <!doctype html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        {Signature}
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; connect-src 'self'">
        <link rel="icon" href="data:,">
        <title>{WebUtility.HtmlEncode(title)}</title>
        <style>{Assets("uPlot.min.css", "page.css")}</style>
        </head>
        <body>
        <main id="page"><noscript>This page draws its figures with JavaScript.</noscript></main>
        <script id="data" type="application/json">{data.ToJsonString()}</script>
        <script>/* uPlot: {Assets("uPlot.LICENSE")} */
        {Assets("uPlot.iife.min.js")}</script>
        <script>{Assets([.. CommonScripts, .. scripts])}</script>
        </body>
        </html>

        """;

    private static string Assets(params string[] names) => string.Join('\n', names.Select(name =>
    {
        using var reader = new StreamReader(typeof(Pages).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }));
}
