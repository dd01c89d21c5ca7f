using System.CommandLine;
using System.Text.Json.Nodes;
using DcMicrogrid.Cli.Shell;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Cli.Commands;

internal sealed class CheckCommand : DcmgCommand
{
    private readonly Argument<string?> _topology;
    private readonly Option<string?> _scenario;
    private readonly Option<bool> _json;

    public CheckCommand()
        : base("check", "Validate a topology, and say where it breaks the paper's assumptions or needs better sensors.")
    {
        _topology = TopologyFile();
        _scenario = Text("--scenario", "FILE", "Also validate this scenario or profile against it.");
        _json = JsonFlag();
    }

    public override Task<int> ExecuteAsync(ParseResult parsed, Terminal terminal)
    {
        string path = parsed.GetValue(_topology)!;
        var topology = TopologyReader.Read(path);
        var scenario = parsed.GetValue(_scenario) is { } file ? ScenarioReader.Read(file, topology) : null;
        terminal.Out.WriteLine(
            parsed.GetValue(_json) ? Json(topology).ToString() : string.Join('\n', Lines(path, topology, scenario)));
        return Task.FromResult(ExitCode.Done);
    }

    private static JsonObject Json(Topology topology)
    {
        var warnings = Assumptions.BrokenBy(topology).Concat(SensorWarnings.Of(topology));
        return new()
        {
            ["valid"] = true,
            ["microgrid_count"] = topology.Count,
            ["line_count"] = topology.Lines.Count,
            ["load_kw"] = topology.Microgrids.Sum(m => m.LoadKw),
            ["capacity_kw"] = topology.Microgrids.Sum(m => m.CapacityKw),
            ["diameter"] = topology.Constants.Diameter,
            ["shed_price"] = topology.Constants.ShedPrice,
            ["warnings"] = new JsonArray([.. warnings.Select(text => JsonValue.Create(text))]),
        };
    }

    private static List<string> Lines(string path, Topology topology, Scenario? scenario)
    {
        double load = topology.Microgrids.Sum(m => m.LoadKw);
        double capacity = topology.Microgrids.Sum(m => m.CapacityKw);
        var constants = topology.Constants;
        List<string> lines =
        [
            $"{path} is valid: {Words.Count(topology.Count, "microgrid")}, {Words.Count(topology.Lines.Count, "line")}, "
                + $"{load:G10} kW of load on {capacity:G10} kW of capacity.",
            $"Its diameter D is {constants.Diameter}, and load is shed from a price of {constants.ShedPrice:G6}.",
        ];
        if (scenario is not null)
        {
            lines.Add($"The scenario is valid, with {scenario.Phases.Count} phases.");
        }

        string[] broken = [.. Assumptions.BrokenBy(topology)];
        lines.Add(broken.Length == 0
            ? "It meets the paper's assumptions."
            : "It departs from the paper's assumptions. It will still run, and every result is checked for exactness.");
        lines.AddRange(broken.Select(text => $"  - {text}"));

        string[] unholdable = [.. SensorWarnings.Of(topology)];
        if (unholdable.Length > 0)
        {
            double errorPercent = SensorWarnings.ErrorPercent(topology);
            lines.Add($"Voltage sensors that are off by up to {errorPercent}% may not hold it.");
            lines.AddRange(unholdable.Select(text => $"  - {text}"));
        }

        return lines;
    }
}
